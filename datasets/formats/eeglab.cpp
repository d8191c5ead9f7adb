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

/// Positions from 0, and types.
std::vector<std::pair<double, std::string>> eeglab_events(const MatValue& root,
                                                          const std::filesystem::path& path) {
  std::vector<std::pair<double, std::string>> events;
  const Index count = root.has("event") ? check_size(path, "events", root["event"].size(), 0, kMaxEvents) : 0;
  for (Index k = 0; k < count; ++k) {
    const MatValue event = root["event"].at(k);
    const double latency = event["latency"].size() == 1 ? event["latency"].number() : NAN;
    if (std::abs(latency) <= kMaxSamplesPerChannel) events.emplace_back(latency - 1, event["type"].word());
  }
  std::ranges::stable_sort(events, {}, [](const auto& event) { return event.first; });
  return events;
}

/// An epoch's class is its event nearest to time zero.
void cut_eeglab_epochs(const MatValue& root, Index trials, Index length, Recording& recording) {
  const double tmin = root["xmin"].number();
  std::vector<std::string> labels(trials), names(trials);
  std::vector<double> distances(trials, INFINITY);
  for (const auto& [position, type] : eeglab_events(root, recording.path)) {
    const auto trial = static_cast<Index>(std::floor((position + 0.5) / length));
    if (trial < 0 || trial >= trials) continue;
    names[trial] += (names[trial].empty() ? "" : "/") + type;
    const double distance = std::abs(position - trial * length + tmin * recording.sfreq);
    if (distance < distances[trial]) std::tie(distances[trial], labels[trial]) = std::tie(distance, type);
  }
  recording.cut_into_epochs(labels, length, tmin);
  const std::vector<double> rejected = root.has("reject") && root["reject"].has("rejmanual")
                                           ? root["reject"]["rejmanual"].numbers()
                                           : std::vector<double>();
  for (Index k = 0; k < trials; ++k) {
    recording.events[k].flagged = k < std::ssize(rejected) && rejected[k] != 0;
    recording.events[k].description = names[k];
    if (labels[k].empty())
      throw FileError(recording.path,
                      fmt::format("its epoch {} has no event, and so no class; remove it", k + 1));
  }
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
  for (const auto& [position, type] : events) {
    // A boundary lies between two samples.
    if (type == "boundary") breaks.push_back(static_cast<Index>(std::ceil(position)));
  }
  recording.cut_at(length, breaks);
  for (const auto& [position, type] : events) recording.events.push_back(recording.event_at(type, position));
  return recording;
}

}  // namespace eegsweep::datasets
