// Neuroscan's continuous format: a header of 900 bytes, 75 for each electrode, the samples, and an event
// table.

#include <fmt/format.h>

#include <cmath>

#include "datasets/formats/readers.hpp"
#include "datasets/formats/triggers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

constexpr Index kCntHeader = 900, kCntElectrode = 75;

/// The header does not say whether samples have 16 or 32 bits, and often not how many there are. Read as 32
/// bits, pairs of 16-bit samples change some 65,536 times as fast as they should.
int cnt_sample_bytes(const BinaryFile& file, Index start, Index bytes, Index channels, Index announced) {
  for (const int width : {2, 4}) {
    if (announced * channels * width == bytes) return width;
  }
  // What follows the samples must not be judged with them.
  const std::string sample =
      file.bytes(start, std::min({bytes, Index{1} << 20, announced > 0 ? 2 * announced * channels : bytes}));
  const auto roughness = [&](int width) {
    std::vector<double> values(sample.size() / width);
    decode({NumberKind::signed_integer, width}, {}, sample.data(), width, std::ssize(values), values.data());
    double sum = 0;
    for (Index k = channels; k < std::ssize(values); ++k) sum += std::abs(values[k] - values[k - channels]);
    return sum * width;
  };
  return roughness(4) < 1000 * roughness(2) ? 4 : 2;
}

void read_cnt_events(const BinaryFile& file, Index table, Index start, Index frame, Recording& recording) {
  constexpr int kRejectFrom = 0xC, kAcceptFrom = 0xD, kRestart = 0xE;
  const std::string head = file.bytes(table, 9);
  const Index kind = check_size(file.path(), "as the kind of its event table", head[0], 1, 3),
              width = kind == 1 ? 8 : 19;
  const Index count =
      check_size(file.path(), "events",
                 std::floor(load_as<std::uint32_t>(&head[1]) / static_cast<double>(width)), 0, kMaxEvents);
  const std::string entries = file.bytes(table + 9, count * width);
  std::vector<Index> restarts;
  bool rejecting = false;
  for (Index k = 0; k < count; ++k) {
    const char* entry = &entries[k * width];
    const Index offset = load_as<std::uint32_t>(entry + 4);
    // An offset points past its sample. The third kind counts samples, and the others bytes.
    const Index sample = std::max<Index>(0, (kind == 3 ? offset : (offset - start) / frame) - 1);
    const int code = load_as<std::uint16_t>(entry), key = load_as<std::uint8_t>(entry + 2),
              pad = entry[3] & 0xF, mark = load_as<std::uint8_t>(entry + 3) >> 4;
    if (mark == kRestart) restarts.push_back(sample + 1);
    if (mark == kAcceptFrom && rejecting)
      recording.flagged_spans.back().samples =
          std::max<Index>(1, sample - recording.flagged_spans.back().first);
    if (mark == kRejectFrom && !rejecting)
      recording.flagged_spans.push_back({sample, std::max<Index>(1, recording.samples() - sample)});
    if (mark == kRejectFrom || mark == kAcceptFrom) rejecting = mark == kRejectFrom;
    if (code != 0 || key != 0 || pad != 0)
      recording.events.push_back(recording.event_at(code != 0  ? std::to_string(code)
                                                    : pad != 0 ? fmt::format("KeyPad Response {}", pad)
                                                               : fmt::format("Keyboard Response {}", key),
                                                    sample));
  }
  recording.split_at(restarts);
  sort_events(recording);
}

}  // namespace

Recording open_cnt(const BinaryFile& file) {
  if (file.size() >= 4 && (file.bytes(0, 4) == "RIFF" || file.bytes(0, 4) == "RF64"))
    throw FileError(file.path(),
                    "is ANT Neuro's .cnt, not Neuroscan's; export it from eego as BrainVision or EDF");
  const std::string header = file.bytes(0, kCntHeader);
  const Index channels =
      check_size(file.path(), "channels", load_as<std::uint16_t>(&header[370]), 1, kMaxChannels);
  const Index start = kCntHeader + channels * kCntElectrode, table = load_as<std::uint32_t>(&header[886]),
              announced = load_as<std::int32_t>(&header[864]);
  file.require(start, table - start);
  const NumberType type{NumberKind::signed_integer,
                        cnt_sample_bytes(file, start, table - start, channels, announced)};
  // Old amplifiers store each channel's samples in blocks of this many bytes.
  const Index per_record =
      check_size(file.path(), "samples a block",
                 std::max(1, load_as<std::int32_t>(&header[894]) / type.bytes), 1, 1 << 16);
  Recording recording{file.path(), fmt::format("Neuroscan CNT ({} bits)", 8 * type.bytes)};
  recording.sfreq = load_as<std::uint16_t>(&header[376]);
  RecordLayout layout{file.path(), start};
  for (Index c = 0; c < channels; ++c) {
    const std::string electrode = file.bytes(kCntHeader + c * kCntElectrode, kCntElectrode);
    const double gain =
        static_cast<double>(load_as<float>(&electrode[59])) * load_as<float>(&electrode[71]) / 204.8;
    const Calibration calibration{gain, -gain * load_as<std::int16_t>(&electrode[47])};
    layout.append(per_record, type, calibration);
    Channel& channel = recording.channels.emplace_back(
        make_channel(to_utf8(trimmed(electrode.substr(0, std::min<std::size_t>(10, electrode.find('\0'))))),
                     recording.sfreq, type, calibration));
    if (electrode[14] != 0) channel.mark_as_bad();
  }
  // Newer programs put more than samples before the event table.
  const Index present = (table - start) / layout.record_bytes * per_record;
  recording.cut_at(check_size(file.path(), "samples", announced > 0 ? std::min(announced, present) : present,
                              1, kMaxSamplesPerChannel));
  recording.open = layout;
  read_cnt_events(file, table, start, channels * type.bytes, recording);
  return recording;
}

}  // namespace eegsweep::datasets
