#include <fmt/format.h>

#include <cmath>

#include "datasets/binary_file.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

enum GdfCode : std::uint16_t {
  kTrialStart = 768,
  kFirstCue = 769,
  kLastCue = 772,
  kUnknownCue = 783,
  kRejected = 1023,
  kNewRun = 32766
};

NumberType gdf_type(std::uint32_t code, const std::filesystem::path& path) {
  if (code >= 1 && code <= 8)
    return {code % 2 == 1 ? NumberKind::signed_integer : NumberKind::unsigned_integer, 1 << ((code - 1) / 2)};
  if (code == 16 || code == 17) return {NumberKind::floating, code == 16 ? 4 : 8};
  if (code == 255 + 24) return {NumberKind::signed_integer, 3};
  throw FileError(
      path, fmt::format("stores samples as GDF type {}, which is not supported; export it as EDF", code));
}

/// Zero if the unit is no voltage. Version 2 has a code, and keeps the text for older readers.
double gdf_microvolts(const std::string& text, std::uint16_t code) {
  constexpr std::pair<int, double> kCodes[] = {{4256, 1e6}, {4274, 1e3}, {4275, 1}, {4276, 1e-3}};
  for (const auto& [known, microvolts] : kCodes) {
    if (code == known) return microvolts;
  }
  return text.empty() && code == 0 ? 1 : microvolts_per(text);
}

void read_gdf_channels(const std::string& header, double version, double record_seconds, RecordLayout& layout,
                       Recording& recording) {
  const Index count = std::ssize(header) / 256;
  const bool old = version < 1.9;
  for (Index k = 0; k < count; ++k) {
    const auto at = [&](Index field, Index width) { return &header[field * count + k * width]; };
    const auto text = [&](Index field, Index width) {
      const std::string_view bytes(at(field, width), width);
      return to_utf8(trimmed(bytes.substr(0, bytes.find('\0'))));
    };
    const auto digital = [&](Index field) {
      return old ? static_cast<double>(load_as<std::int64_t>(at(field, 8))) : load_as<double>(at(field, 8));
    };
    const double microvolts =
        gdf_microvolts(text(96, old ? 8 : 6), old ? 0 : load_as<std::uint16_t>(at(102, 2)));
    const double scale = microvolts > 0 ? microvolts : 1, low = load_as<double>(at(104, 8));
    const double gain = scale * (load_as<double>(at(112, 8)) - low) / (digital(128) - digital(120));
    const Calibration calibration{gain, scale * low - gain * digital(120)};
    const NumberType type = gdf_type(load_as<std::uint32_t>(at(220, 4)), layout.path);
    const Index per_record = check_size(layout.path, "samples a record", load_as<std::uint32_t>(at(216, 4)),
                                        1, kMaxSamplesPerChannel);
    layout.append(per_record, type, calibration);
    Channel& channel = recording.channels.emplace_back(
        make_channel(text(0, 16), per_record / record_seconds, type, calibration));
    channel.is_eeg = channel.is_eeg && microvolts > 0;
    set_range(channel, calibration, digital(120), digital(128));
    if (version >= 2 && k == 0 && channel.is_eeg)
      recording.passband = Passband::stated(load_as<float>(at(208, 4)), load_as<float>(at(204, 4)));
  }
}

/// Positions on the recording's axis, and codes.
std::vector<std::pair<double, int>> read_gdf_events(const BinaryFile& file, Index position, double version,
                                                    double sfreq) {
  if (position == file.size()) return {};
  const std::string head = file.bytes(position, 8);
  const std::uint32_t narrow = load_as<std::uint32_t>(head.data()) >> 8;
  const Index count = check_size(file.path(), "events",
                                 version < 1.94 ? load_as<std::uint32_t>(&head[4]) : narrow, 0, kMaxEvents);
  const double rate = version < 1.94 ? static_cast<double>(narrow) : load_as<float>(&head[4]);
  const std::string table = file.bytes(position + 8, count * ((head[0] & 2) != 0 ? 12 : 6));
  // Records that a stale count leaves over would be read as this table.
  if (file.size() - position - 8 - std::ssize(table) > std::max<Index>(1 << 16, file.size() / 20))
    throw FileError(file.path(),
                    "holds far more than its header announces, as when a recorder is not stopped properly; "
                    "export it again");
  std::vector<std::pair<double, int>> events(count);
  for (Index k = 0; k < count; ++k) {
    events[k] = {(load_as<std::uint32_t>(&table[4 * k]) - 1.0) * (rate > 0 ? sfreq / rate : 1),
                 load_as<std::uint16_t>(&table[4 * count + 2 * k])};
  }
  // At one position, a run starts before its trial does, and a trial before it is rejected.
  std::ranges::stable_sort(events, {}, [](const auto& event) {
    return std::pair(event.first, event.second == kNewRun ? 0 : event.second == kTrialStart ? 1 : 2);
  });
  return events;
}

void add_gdf_events(const std::vector<std::pair<double, int>>& events, const ReadOptions& options,
                    Recording& recording) {
  const auto is_cue = [](int code) { return (code >= kFirstCue && code <= kLastCue) || code == kUnknownCue; };
  std::optional<std::vector<double>> labels;
  if (std::ranges::count(events, int{kUnknownCue}, &std::pair<double, int>::second) > 0) {
    labels = disclosed_labels(recording, options, "classlabel",
                              {"{}.mat", "true_labels/{}.mat", "../true_labels/{}.mat"},
                              std::ranges::count_if(events, is_cue, &std::pair<double, int>::second));
  }
  int run = 0, cues = 0;
  bool rejected = false;
  for (auto [position, code] : events) {
    if (code == kNewRun && position > 0) ++run;
    if (code == kTrialStart || code == kRejected) rejected = code == kRejected;
    if (labels && is_cue(code) && code != kUnknownCue && (*labels)[cues] != code - kTrialStart)
      refuse_disclosed_label(recording, cues);
    if (code == kUnknownCue && labels)
      code = kTrialStart +
             static_cast<int>(check_size(recording.path, "as a true label", (*labels)[cues], 1, 4));
    Event& event = recording.events.emplace_back(recording.event_at(std::to_string(code), position));
    event.run = run;
    event.flagged = rejected;
    if (code == kUnknownCue) event.flaw = Flaw::undisclosed;
    if (is_cue(code)) ++cues;
  }
}

}  // namespace

Recording open_gdf(const BinaryFile& file, const ReadOptions& options) {
  const std::filesystem::path& path = file.path();
  const std::string fixed = file.bytes(0, 256);
  const double version = parse_number(std::string_view(fixed).substr(4, 4)).value_or(0);
  if (version < 1 || version >= 3)
    throw FileError(path, "is neither GDF 1 nor GDF 2; export it as one of them, or as EDF");
  const bool old = version < 1.9;
  const Index count = check_size(
      path, "channels", old ? load_as<std::uint32_t>(&fixed[252]) : load_as<std::uint16_t>(&fixed[252]), 1,
      kMaxChannels);
  const double header_bytes = old ? static_cast<double>(load_as<std::int64_t>(&fixed[184]))
                                  : 256.0 * load_as<std::uint16_t>(&fixed[184]);
  RecordLayout layout{path, check_size(path, "header bytes", header_bytes, 256 * (count + 1), 1 << 24)};
  const double record_seconds = version >= 2.21 ? load_as<double>(&fixed[244])
                                                : static_cast<double>(load_as<std::uint32_t>(&fixed[244])) /
                                                      load_as<std::uint32_t>(&fixed[248]);
  if (!(record_seconds >= 1e-9 && record_seconds <= 1e9))
    throw FileError(path, fmt::format("has records of {} s; export it again", record_seconds));

  Recording recording{path, fmt::format("GDF {:.2f}", version)};
  read_gdf_channels(file.bytes(256, 256 * count), version, record_seconds, layout, recording);
  const Index present = (file.size() - layout.header_bytes) / layout.record_bytes,
              announced = load_as<std::int64_t>(&fixed[236]);
  const Index records = announced == -1 ? present : announced;
  if (records < 1 || records > present) {
    throw FileError(path,
                    fmt::format("is truncated: it holds {} of the {} records that its header announces; "
                                "copy or download it again",
                                std::max<Index>(0, present), records));
  }
  const auto fastest = std::ranges::max_element(
      recording.channels, {}, [](const Channel& c) { return std::pair(c.is_eeg, c.sfreq); });
  recording.sfreq = fastest->sfreq;
  recording.open = layout;
  // The format reserves the limits of the range for overflow and missing values.
  recording.saturation_run = 1;
  std::vector<std::pair<double, int>> events;
  if (announced != -1)
    events =
        read_gdf_events(file, layout.header_bytes + records * layout.record_bytes, version, recording.sfreq);
  std::vector<Index> breaks;
  for (const auto& [position, code] : events) {
    if (code == kNewRun && std::abs(position) < kMaxSamplesPerChannel)
      breaks.push_back(std::lround(position));
  }
  recording.cut_at(records * layout.lanes[fastest - recording.channels.begin()].per_record, breaks);
  add_gdf_events(events, options, recording);
  return recording;
}

}  // namespace eegsweep::datasets
