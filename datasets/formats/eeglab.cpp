#include <fmt/format.h>

#include <cmath>

#include "datasets/channel_names.hpp"
#include "datasets/formats/mat_value.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

/// Since 2021 the fields are the file's variables.
MatValue eeglab_root(const MatValue& variables) {
  return variables.has("EEG") ? variables["EEG"] : variables;
}

/// Gives the recording its reader, and returns the type of the stored values.
NumberType attach_eeglab(const MatValue& data, Index channels, Index samples, Recording& recording) {
  const std::filesystem::path path = recording.path;
  if (!data.is_text()) {
    const Array array = data.array();
    if (!array.data || array.size() != channels * samples || array.shape[0] != channels)
      throw FileError(path, "its data do not fit nbchan, pnts and trials; save it again");
    recording.open = [=] {
      Array loaded = eeglab_root(MatValue::read(path))["data"].array();
      if (!loaded.data || loaded.size() != channels * samples)
        throw FileError(path, "changed during the run; run again");
      loaded.shape = {channels, samples};
      return array_reader(loaded, {}, std::vector<Calibration>(channels));
    };
    return array.type;
  }
  // Renaming the two files leaves the old name in the first.
  std::error_code ignored;
  const std::filesystem::path named = companion(path, data.word());
  const BinaryFile file(std::filesystem::exists(named, ignored) ? named : companion(path, "{}.fdt"));
  const NumberType type{NumberKind::floating, 4};
  if (file.size() != channels * samples * type.bytes) {
    throw FileError(
        file.path(),
        fmt::format(
            "is truncated or belongs to another recording: it has {} bytes, and {} needs {}; copy it again",
            file.size(), path.filename().string(), channels * samples * type.bytes));
  }
  RecordLayout layout{file.path()};
  for (Index c = 0; c < channels; ++c) layout.append(1, type, {});
  recording.open = layout;
  return type;
}

void read_eeglab_channels(const MatValue& root, Index count, NumberType type, Recording& recording) {
  const bool described =
      root.has("chanlocs") && root["chanlocs"].size() == count && root["chanlocs"].has("labels");
  for (Index c = 0; c < count; ++c) {
    const std::string name =
        described ? root["chanlocs"].at(c)["labels"].word() : fmt::format("EEG {:03}", c);
    Channel& channel = recording.channels.emplace_back(make_channel(name, recording.sfreq, type, {}));
    if (described && root["chanlocs"].has("type"))
      channel.is_eeg = channel.is_eeg && is_eeg_name(root["chanlocs"].at(c)["type"].word());
  }
}

struct EeglabEvent {
  /// Both in samples; the first counts from 0.
  double position, length;
  std::string type;
};

std::vector<EeglabEvent> eeglab_events(const MatValue& root, const std::filesystem::path& path) {
  if (!root.has("event")) return {};
  const MatValue all = root["event"];
  const bool has_durations = all.has("duration");
  std::vector<EeglabEvent> events;
  for (Index k = 0, count = check_size(path, "events", all.size(), 0, kMaxEvents); k < count; ++k) {
    const MatValue event = all.at(k);
    const double latency = event["latency"].number_or(NAN);
    if (std::abs(latency) <= kMaxSamplesPerChannel)
      events.push_back(
          {latency - 1, has_durations ? event["duration"].number_or(0) : 0, event["type"].word()});
  }
  std::ranges::stable_sort(events, {}, &EeglabEvent::position);
  return events;
}

void read_eeglab_rejections(const MatValue& root, Recording& recording) {
  for (const char* test :
       {"rejmanual", "rejthresh", "rejconst", "rejjp", "rejkurt", "rejfreq", "rejglobal"}) {
    if (!root.has("reject") || !root["reject"].has(test)) continue;
    const std::vector<double> rejected = root["reject"][test].numbers();
    for (std::size_t k = 0; k < std::min(rejected.size(), recording.events.size()); ++k)
      recording.events[k].flagged = recording.events[k].flagged || rejected[k] != 0;
  }
}

/// An epoch's label is its event nearest to time zero, and any others at that time are its aliases.
void cut_eeglab_epochs(const MatValue& root, Index trials, Index length, Recording& recording) {
  const double tmin = root["xmin"].number();
  recording.cut_into_epochs(std::vector<std::string>(trials), length, tmin);
  std::vector<double> distances(trials, INFINITY);
  for (const auto& [position, duration, type] : eeglab_events(root, recording.path)) {
    const auto trial = static_cast<Index>(std::floor((position + 0.5) / length));
    if (trial < 0 || trial >= trials) continue;
    Event& event = recording.events[trial];
    event.description += (event.description.empty() ? "" : "/") + type;
    if (type == "boundary") event.flagged = true;
    const double distance = std::abs(position - trial * length + tmin * recording.sfreq);
    if (distance < distances[trial] - 1) event.aliases.clear();
    if (distance <= distances[trial] + 1) event.aliases.push_back(type);
    if (distance < distances[trial]) std::tie(distances[trial], event.label) = std::tie(distance, type);
  }
  for (Event& event : recording.events) std::erase(event.aliases, event.label);
  read_eeglab_rejections(root, recording);
}

}  // namespace

Recording open_eeglab(const std::filesystem::path& path, const MatValue& variables) {
  const MatValue root = eeglab_root(variables);
  const Index channels = check_size(path, "channels", root["nbchan"].number(), 1, kMaxChannels);
  const Index trials = check_size(path, "trials", root["trials"].number(), 1, kMaxEvents);
  const Index length = check_size(path, "samples", root["pnts"].number(), 1, kMaxSamplesPerChannel / trials);
  Recording recording{path, "EEGLAB"};
  recording.sfreq = root["srate"].number();
  read_eeglab_channels(root, channels, attach_eeglab(root["data"], channels, trials * length, recording),
                       recording);
  if (trials > 1) {
    cut_eeglab_epochs(root, trials, length, recording);
    return recording;
  }
  const auto events = eeglab_events(root, path);
  std::vector<Index> breaks;
  for (const auto& [position, duration, type] : events) {
    // A boundary lies between two samples.
    if (type == "boundary") breaks.push_back(static_cast<Index>(std::ceil(position)));
  }
  recording.cut_at(length, breaks);
  for (const auto& [position, duration, type] : events)
    recording.events.emplace_back(recording.event_at(type, position)).duration = duration / recording.sfreq;
  return recording;
}

}  // namespace eegsweep::datasets
