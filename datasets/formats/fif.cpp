#include <fmt/format.h>

#include <cmath>
#include <map>
#include <utility>

#include "datasets/formats/binary_file.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

enum FifBlock : std::int16_t {
  kInfo = 101,
  kRaw = 102,
  kContinuous = 112,
  kLongNames = 113,
  kReference = 118,
  kActiveShield = 119,
  kBadChannels = 359,
  kEventList = 361,
  kEpochs = 373,
  kAnnotations = 3810
};
enum FifKind : std::int16_t {
  kBlockStart = 104,
  kBlockEnd = 105,
  kRole = 115,
  kSfreq = 201,
  kChannelInfo = 203,
  kComment = 206,
  kFirstSample = 208,
  kLongName = 258,
  kBuffer = 300,
  kSkip = 301,
  kEpochData = 302,
  kNameList = 3507,
  kEvents = 3561,
  kOnsets = 3568,
  kEnds = 3569
};

struct FifTag {
  int kind = 0;
  std::uint32_t type = 0;
  Index position = 0, bytes = 0;
};

/// A run of samples in the file: sample after sample in a raw buffer, and channel after channel in an epoch.
struct FifBuffer {
  Index first, samples, position;
  NumberType type;
};

class FifFile {
 public:
  explicit FifFile(const std::filesystem::path& path) : file_(path) {
    constexpr std::size_t kMaxNesting = 32;
    std::vector<int> blocks{0};
    for (Index position = 0, next = 0; next >= 0 && position < file_.size();) {
      const std::string head = file_.bytes(position, 16);
      const FifTag tag{load_as<int>(head.data(), true), load_as<std::uint32_t>(&head[4], true), position + 16,
                       load_as<int>(&head[8], true)};
      file_.require(tag.position, tag.bytes);
      if (tag.kind == kBlockStart) blocks.push_back(integer(tag));
      if (tag.kind == kBlockEnd) blocks.pop_back();
      next = load_as<int>(&head[12], true);
      if (blocks.empty() || blocks.size() > kMaxNesting || (next > 0 && next <= position))
        fail("its blocks are out of order");
      const bool raw = blocks.back() == kContinuous || blocks.back() == kActiveShield;
      tags_[raw ? kRaw : blocks.back()].push_back(tag);
      position = next > 0 ? next : tag.position + tag.bytes;
    }
    if (blocks.size() > 1) fail("it is truncated");
  }

  Recording describe() {
    for (const FifTag& role : all(kReference, kRole)) {
      constexpr int kNextFile = 2;
      if (integer(role) == kNextFile)
        throw FileError(
            file_.path(),
            "goes on in another file; save it at a lower rate, with fewer channels, or run by run");
    }
    Recording recording{file_.path(), tags_.contains(kEpochs) ? "FIF epochs" : "FIF raw"};
    recording.sfreq = number(one(kInfo, kSfreq));
    const bool epoched = tags_.contains(kEpochs);
    const NumberType type = type_of(epoched ? one(kEpochs, kEpochData) : one(kRaw, kBuffer));
    read_channels(type, epoched, recording);
    epoched ? read_epochs(recording) : read_raw(recording);
    return recording;
  }

 private:
  [[noreturn]] void fail(const std::string& fault) const {
    throw FileError(file_.path(),
                    "is no whole FIF file of raw data or epochs: " + fault + "; copy or save it again");
  }

  std::vector<FifTag> all(int block, int kind) {
    std::vector<FifTag> found;
    if (tags_.contains(block))
      std::ranges::copy_if(tags_[block], std::back_inserter(found),
                           [&](const FifTag& tag) { return tag.kind == kind; });
    return found;
  }
  FifTag one(int block, int kind) {
    const std::vector<FifTag> found = all(block, kind);
    if (found.empty()) fail(fmt::format("block {} lacks tag {}", block, kind));
    return found.front();
  }

  NumberType type_of(const FifTag& tag) const {
    const std::uint32_t code = tag.type & 0xFFFF;
    if (code == 2 || code == 16 || code == 3) return {NumberKind::signed_integer, code == 3 ? 4 : 2, true};
    if (code == 4 || code == 5) return {NumberKind::floating, code == 4 ? 4 : 8, true};
    fail(fmt::format("tag {} holds no real numbers", tag.kind));
  }
  std::vector<double> numbers(const FifTag& tag) const {
    const NumberType type = type_of(tag);
    const Index count = tag.bytes / type.bytes;
    std::vector<double> values(check_size(file_.path(), "values in a list", count, 0, 3 * kMaxEvents));
    decode(type, {}, file_.bytes(tag.position, tag.bytes).data(), type.bytes, std::ssize(values),
           values.data());
    return values;
  }
  double number(const FifTag& tag) const {
    const std::vector<double> values = numbers(tag);
    if (values.empty()) fail(fmt::format("tag {} is empty", tag.kind));
    return values.front();
  }
  int integer(const FifTag& tag) const {
    return static_cast<int>(check_size(file_.path(), "as a count", number(tag), INT32_MIN, INT32_MAX));
  }
  std::string text(const FifTag& tag) const { return to_utf8(file_.bytes(tag.position, tag.bytes)); }
  std::vector<std::string> names(const FifTag& tag) const {
    const std::string joined = text(tag);
    std::vector<std::string> names;
    for (const std::string_view part : split(joined, ':')) {
      std::string& name = names.emplace_back(part);
      for (std::size_t at = 0; (at = name.find("{COLON}", at)) != std::string::npos;)
        name.replace(at, 7, ":");
    }
    return names;
  }

  void read_channels(NumberType type, bool epoched, Recording& recording) {
    constexpr int kEeg = 2, kStimulus = 3, kVolt = 107;
    const std::vector<FifTag> infos = all(kInfo, kChannelInfo), long_names = all(kLongNames, kLongName),
                              bad = all(kBadChannels, kNameList);
    check_size(file_.path(), "channels", std::ssize(infos), 1, kMaxChannels);
    const std::vector<std::string> bad_names = bad.empty() ? std::vector<std::string>() : names(bad.front());
    for (std::size_t c = 0; c < infos.size(); ++c) {
      const std::string info = file_.bytes(infos[c].position, 96);
      const int kind = load_as<int>(&info[8], true);
      const bool volts = load_as<int>(&info[72], true) == kVolt && kind != kStimulus;
      const double range = epoched ? 1 : load_as<float>(&info[12], true);
      calibrations_.push_back({range * load_as<float>(&info[16], true) * (volts ? 1e6 : 1)});
      const std::string name =
          long_names.size() == infos.size() ? text(long_names[c]) : to_utf8(info.c_str() + 80);
      Channel& channel =
          recording.channels.emplace_back(make_channel(name, recording.sfreq, type, calibrations_.back()));
      channel.is_eeg = channel.is_eeg && kind == kEeg && std::ranges::count(bad_names, name) == 0;
      // These two carry the sum of the single lines.
      if (kind == kStimulus && (!trigger_ || name == "STI 014" || name == "STI101"))
        trigger_ = static_cast<int>(c);
    }
  }

  void attach(std::vector<FifBuffer> buffers, Recording& recording) const {
    recording.open = [path = file_.path(), buffers = std::move(buffers), calibrations = calibrations_,
                      epoched = recording.epoched]() -> SampleReader {
      return
          [=, file = BinaryFile(path)](Index first, Index count, std::span<const int> channels, double* out) {
            const Index width = std::ssize(calibrations);
            auto buffer = std::ranges::upper_bound(buffers, first, {}, &FifBuffer::first) - 1;
            for (Index done = 0, taken = 0; done < count; done += taken, ++buffer) {
              const Index skipped = first + done - buffer->first, size = buffer->type.bytes;
              taken = std::min(count - done, buffer->samples - skipped);
              const std::string bytes =
                  epoched ? file.bytes(buffer->position, width * buffer->samples * size)
                          : file.bytes(buffer->position + skipped * width * size, taken * width * size);
              for (Index k = 0; k < std::ssize(channels); ++k) {
                const Index start = epoched ? channels[k] * buffer->samples + skipped : channels[k];
                decode(buffer->type, calibrations[channels[k]], &bytes[start * size],
                       epoched ? size : width * size, taken, out + k * count + done);
              }
            }
          };
    };
  }

  void read_raw(Recording& recording) {
    std::vector<FifBuffer> buffers;
    std::vector<Index> breaks;
    Index total = 0;
    double clock = 0, skipped_buffers = 0;
    for (const FifTag& tag : tags_[kRaw]) {
      if (tag.kind == kFirstSample) clock = integer(tag);
      if (tag.kind == kSkip) skipped_buffers += std::max(0, integer(tag));
      if (tag.kind != kBuffer) continue;
      const Index frame = type_of(tag).bytes * std::ssize(calibrations_), samples = tag.bytes / frame;
      if (samples == 0 || tag.bytes % frame != 0) fail("a buffer does not fit the channels");
      clock += skipped_buffers * samples;
      if (std::exchange(skipped_buffers, 0) > 0 || buffers.empty()) {
        breaks.push_back(total);
        recording.segment_times.push_back(clock / recording.sfreq);
      }
      buffers.push_back({total, samples, tag.position, type_of(tag)});
      total += samples;
      clock += samples;
    }
    recording.cut_at(total, breaks);
    attach(std::move(buffers), recording);
    if (!all(kAnnotations, kOnsets).empty()) read_annotations(recording);
    if (trigger_) add_trigger_events(recording, *trigger_, 0xFFFFFFFF);
  }

  /// Onsets count from the start of the measurement, which may precede the file's first sample.
  void read_annotations(Recording& recording) {
    const std::vector<double> onsets = numbers(one(kAnnotations, kOnsets)),
                              ends = numbers(one(kAnnotations, kEnds));
    if (onsets.empty()) return;
    const std::vector<std::string> labels = names(one(kAnnotations, kComment));
    if (labels.size() != onsets.size() || ends.size() != onsets.size())
      fail("its annotations differ in number");

    std::map<Index, double> starts;
    for (std::size_t s = 0; s < recording.segments.size(); ++s)
      starts[recording.segments[s].first] = recording.segment_times[s];
    for (std::size_t k = 0; k < onsets.size(); ++k) {
      const Event event = recording.event_after(labels[k], onsets[k]);
      if (event.segment < 0) continue;
      const Index position = recording.segments[event.segment].first + event.sample;
      const double length = (ends[k] - onsets[k]) * recording.sfreq;
      // MNE marks in this way where recordings were joined.
      if (labels[k] == "EDGE boundary") {
        starts.try_emplace(position, recording.segment_times[event.segment] + event.sample / recording.sfreq);
      } else if (lower_case(labels[k]).starts_with("bad") && length > 0) {
        recording.flagged_spans.push_back(
            {position, static_cast<Index>(std::clamp<double>(length, 1, recording.samples()))});
      }
    }
    std::vector<Index> breaks;
    recording.segment_times.clear();
    for (const auto& [position, seconds] : starts) {
      breaks.push_back(position);
      recording.segment_times.push_back(seconds);
    }
    recording.cut_at(recording.samples(), breaks);
    for (std::size_t k = 0; k < onsets.size(); ++k)
      recording.events.push_back(recording.event_after(labels[k], onsets[k]));
  }

  void read_epochs(Recording& recording) {
    const FifTag data = one(kEpochs, kEpochData);
    const std::vector<double> events = numbers(one(kEventList, kEvents));
    // The dimensions follow the values, the fastest first, and then their count.
    const std::string tail = file_.bytes(data.position + data.bytes - 16, 16);
    const Index samples = load_as<int>(tail.data(), true), channels = load_as<int>(&tail[4], true),
                trials = load_as<int>(&tail[8], true);
    const NumberType type = type_of(data);
    if (channels != std::ssize(calibrations_) || samples < 1 || trials < 1 ||
        3 * trials != std::ssize(events) ||
        static_cast<double>(samples) * channels * trials * type.bytes + 16 != data.bytes)
      fail("its epochs do not fit its channels and events");
    std::map<std::string, std::string> names_by_code;
    for (const FifTag& comment : all(kEventList, kComment)) {
      const std::string mapping = text(comment);
      for (const std::string_view entry : split(mapping, ';')) {
        const std::size_t colon = entry.rfind(':');
        if (colon != std::string_view::npos)
          names_by_code[std::string(entry.substr(colon + 1))] = entry.substr(0, colon);
      }
    }
    std::vector<std::string> labels;
    std::vector<FifBuffer> buffers;
    for (Index k = 0; k < trials; ++k) {
      const std::string code = fmt::format("{}", events[3 * k + 2]);
      labels.push_back(names_by_code.try_emplace(code, code).first->second);
      buffers.push_back({k * samples, samples, data.position + k * samples * channels * type.bytes, type});
    }
    recording.cut_into_epochs(labels, samples, integer(one(kEpochs, kFirstSample)) / recording.sfreq);
    attach(std::move(buffers), recording);
  }

  BinaryFile file_;
  /// By the kind of the innermost block.
  std::map<int, std::vector<FifTag>> tags_;
  std::vector<Calibration> calibrations_;
  std::optional<int> trigger_;
};

}  // namespace

Recording open_fif(const std::filesystem::path& path) { return FifFile(path).describe(); }

}  // namespace eegsweep::datasets
