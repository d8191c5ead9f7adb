// MNE's raw data, epochs, annotations and events.

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "datasets/formats/event_list.hpp"
#include "datasets/formats/fif_tags.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

/// A run of samples in a file: sample after sample in a raw buffer, and channel after channel in an epoch.
struct FifBuffer {
  Index first, samples, position;
  NumberType type;
  std::size_t part;
};

/// Onsets count from the start of the measurement, which may precede the file's first sample.
std::vector<EventList::Entry> fif_annotations(const FifTags& tags) {
  if (tags.all(kAnnotations, kOnsets).empty()) return {};
  const std::vector<double> onsets = tags.numbers(tags.one(kAnnotations, kOnsets)),
                            ends = tags.numbers(tags.one(kAnnotations, kEnds));
  if (onsets.empty()) return {};
  const std::vector<std::string> labels = tags.names(tags.one(kAnnotations, kComment));
  if (labels.size() != onsets.size() || ends.size() != onsets.size())
    tags.fail("its annotations differ in number");
  std::vector<EventList::Entry> entries;
  for (std::size_t k = 0; k < onsets.size(); ++k) {
    if (std::isfinite(onsets[k])) entries.push_back({onsets[k], ends[k] - onsets[k], labels[k]});
  }
  return entries;
}

/// The file in which this one goes on, as MNE splits them at 2 GB.
std::optional<std::filesystem::path> next_fif_part(const FifTags& tags) {
  constexpr int kNextFile = 2;
  for (const std::map<int, FifTag>& reference : tags.each(kReference)) {
    if (!reference.contains(kRole) || tags.integer(reference.at(kRole)) != kNextFile) continue;
    if (!reference.contains(kFileName)) tags.fail("it goes on in a file that it does not name");
    const std::filesystem::path name = std::filesystem::path(tags.text(reference.at(kFileName))).filename();
    std::filesystem::path next = tags.file().path().parent_path() / name;
    std::error_code ignored;
    if (std::filesystem::exists(next, ignored)) return next;
    throw FileError(tags.file().path(),
                    fmt::format("goes on in {}, which is missing; put it beside this one under that name",
                                name.string()));
  }
  return std::nullopt;
}

class FifRecording {
 public:
  explicit FifRecording(const std::filesystem::path& path) {
    constexpr Index kMostParts = 100;
    for (std::optional next = path; next; next = next_fif_part(parts_.back())) {
      parts_.emplace_back(*next);
      check_size(path, "parts", std::ssize(parts_), 1, kMostParts);
    }
  }

  Recording describe() {
    const FifTags& tags = parts_.front();
    const bool epoched = !tags.in(kEpochs).empty();
    Recording recording{tags.file().path(), epoched ? "FIF epochs" : "FIF raw"};
    recording.sfreq = tags.number(tags.one(kInfo, kSfreq));
    recording.start_date = tags.date(kInfo);
    const auto edge = [&](FifKind kind) {
      return tags.all(kInfo, kind).empty() ? 0 : tags.number(tags.one(kInfo, kind));
    };
    recording.passband = Passband::stated(edge(kHighpass), edge(kLowpass));
    read_channels(tags.type_of(epoched ? tags.one(kEpochs, kEpochData) : tags.one(kRaw, kBuffer)), epoched,
                  recording);
    for (const FifTags& part : std::span(parts_).subspan(1)) {
      if (part.all(kInfo, kChannelInfo).size() != calibrations_.size() ||
          part.number(part.one(kInfo, kSfreq)) != recording.sfreq)
        part.fail("it belongs to another recording than " + recording.path.filename().string());
      recording.parts.push_back(part.file().path());
    }
    epoched ? read_epochs(recording) : read_raw(recording);
    attach(recording);
    apply_fif_projectors(tags, recording);
    return recording;
  }

 private:
  void read_channels(NumberType type, bool epoched, Recording& recording) {
    constexpr int kEeg = 2, kStimulus = 3, kVolt = 107, kVoltPerSquareMetre = 117;
    const FifTags& tags = parts_.front();
    const std::vector<FifTag> infos = tags.all(kInfo, kChannelInfo),
                              long_names = tags.all(kLongNames, kLongName),
                              bad = tags.all(kBadChannels, kNameList);
    check_size(recording.path, "channels", std::ssize(infos), 1, kMaxChannels);
    const std::vector<std::string> bad_names =
        bad.empty() ? std::vector<std::string>() : tags.names(bad.front());
    for (std::size_t c = 0; c < infos.size(); ++c) {
      const std::string info = tags.file().bytes(infos[c].position, 96);
      const int kind = load_as<int>(&info[8], true);
      const int unit = kind == kStimulus ? 0 : load_as<int>(&info[72], true);
      // Current source density becomes µV/dm², in which it is about as large as EEG is in µV.
      const double scale = unit == kVolt ? 1e6 : unit == kVoltPerSquareMetre ? 1e4 : 1;
      const double range = epoched ? 1 : load_as<float>(&info[12], true);
      calibrations_.push_back({range * load_as<float>(&info[16], true) * scale});
      const std::string name =
          long_names.size() == infos.size() ? tags.text(long_names[c]) : to_utf8(info.c_str() + 80);
      Channel& channel =
          recording.channels.emplace_back(make_channel(name, recording.sfreq, type, calibrations_.back()));
      channel.is_eeg = channel.is_eeg && kind == kEeg;
      if (std::ranges::count(bad_names, name) > 0) channel.mark_as_bad();
      // These two carry the sum of the single lines.
      if (kind == kStimulus && (!recording.trigger || name == "STI 014" || name == "STI101"))
        recording.trigger = static_cast<int>(c);
    }
  }

  void attach(Recording& recording) const {
    // An unpacked file stays open, and any other is opened when it is needed.
    std::vector<std::pair<std::filesystem::path, std::optional<BinaryFile>>> sources;
    sources.reserve(parts_.size());
    for (const FifTags& part : parts_)
      sources.emplace_back(part.file().path(),
                           part.is_unpacked() ? std::optional(part.file()) : std::nullopt);
    recording.open = [sources, buffers = buffers_, calibrations = calibrations_,
                      epoched = recording.epoched]() -> SampleReader {
      std::vector<BinaryFile> files;
      files.reserve(sources.size());
      for (const auto& [path, unpacked] : sources) files.push_back(unpacked ? *unpacked : BinaryFile(path));
      return [=](Index first, Index count, std::span<const int> channels, double* out) {
        const Index width = std::ssize(calibrations);
        auto buffer = std::ranges::upper_bound(buffers, first, {}, &FifBuffer::first) - 1;
        for (Index done = 0, taken = 0; done < count; done += taken, ++buffer) {
          const BinaryFile& file = files[buffer->part];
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
    std::vector<Index> breaks;
    Index total = 0;
    // In samples: where the next buffer starts, and where the last one ended.
    double clock = 0, reached = NAN, skipped_buffers = 0;
    for (std::size_t part = 0; part < parts_.size(); ++part) {
      const FifTags& tags = parts_[part];
      for (const FifTag& tag : tags.in(kRaw)) {
        if (tag.kind == kFirstSample) clock = tags.integer(tag);
        if (tag.kind == kSkip) skipped_buffers += std::max(0, tags.integer(tag));
        if (tag.kind != kBuffer) continue;
        const Index frame = tags.type_of(tag).bytes * std::ssize(calibrations_), samples = tag.bytes / frame;
        if (samples == 0 || tag.bytes % frame != 0) tags.fail("a buffer does not fit the channels");
        clock += std::exchange(skipped_buffers, 0) * samples;
        if (clock < reached) tags.fail("its samples go back in time");
        if (clock != reached) {
          breaks.push_back(total);
          recording.segment_times.push_back(clock / recording.sfreq);
        }
        buffers_.push_back({total, samples, tag.position, tags.type_of(tag), part});
        total += samples;
        reached = clock += samples;
      }
    }
    recording.cut_at(total, breaks);
    for (const EventList::Entry& entry : fif_annotations(parts_.front()))
      recording.events.emplace_back(recording.event_after(entry.label, entry.onset)).duration =
          entry.duration;
  }

  void read_epochs(Recording& recording) {
    std::vector<std::string> labels;
    for (std::size_t part = 0; part < parts_.size(); ++part) add_epochs(part, labels);
    const FifTags& tags = parts_.front();
    recording.cut_into_epochs(labels, buffers_.front().samples,
                              tags.integer(tags.one(kEpochs, kFirstSample)) / recording.sfreq);
    apply_fif_metadata(parts_, recording);
  }

  void add_epochs(std::size_t part, std::vector<std::string>& labels) {
    const FifTags& tags = parts_[part];
    const FifTag data = tags.one(kEpochs, kEpochData);
    const std::vector<double> events = tags.numbers(tags.one(kEventList, kEvents));
    // The dimensions follow the values, the fastest first, and then their count.
    const std::string tail = tags.file().bytes(data.position + data.bytes - 16, 16);
    const Index samples = load_as<int>(tail.data(), true), channels = load_as<int>(&tail[4], true),
                trials = load_as<int>(&tail[8], true);
    const NumberType type = tags.type_of(data);
    if (channels != std::ssize(calibrations_) || samples < 1 || trials < 1 ||
        3 * trials != std::ssize(events) || (!buffers_.empty() && samples != buffers_.front().samples) ||
        static_cast<double>(samples) * channels * trials * type.bytes + 16 != data.bytes)
      tags.fail("its epochs do not fit its channels and events");
    std::map<std::string, std::string> names_by_code;
    for (const FifTag& comment : tags.all(kEventList, kComment)) {
      const std::string mapping = tags.text(comment);
      for (const std::string_view entry : split(mapping, ';')) {
        const std::size_t colon = entry.rfind(':');
        if (colon != std::string_view::npos)
          names_by_code[std::string(entry.substr(colon + 1))] = entry.substr(0, colon);
      }
    }
    for (Index k = 0; k < trials; ++k) {
      const std::string code = fmt::format("{}", events[3 * k + 2]);
      labels.push_back(names_by_code.try_emplace(code, code).first->second);
      buffers_.push_back({std::ssize(buffers_) * samples, samples,
                          data.position + k * samples * channels * type.bytes, type, part});
    }
  }

  std::vector<FifTags> parts_;
  std::vector<Calibration> calibrations_;
  std::vector<FifBuffer> buffers_;
};

}  // namespace

Recording open_fif(const std::filesystem::path& path) { return FifRecording(path).describe(); }

EventList read_fif_events(const std::filesystem::path& path) {
  const FifTags tags(path);
  if (!tags.in(kAnnotations).empty()) {
    const std::optional<double> origin = tags.date(kAnnotations);
    return {path, origin ? EventList::Clock::recording : EventList::Clock::seconds_from_start, origin,
            fif_annotations(tags)};
  }
  EventList list{path, EventList::Clock::recording_samples};
  const std::vector<double> events = tags.numbers(tags.one(kEventList, kEvents));
  for (std::size_t k = 0; k + 2 < events.size(); k += 3) {
    if (std::isfinite(events[k])) list.entries.push_back({events[k], 0, fmt::format("{}", events[k + 2])});
  }
  return list;
}

}  // namespace eegsweep::datasets
