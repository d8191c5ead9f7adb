// FieldTrip's raw data structure: label, and a cell of trial and of time for each trial.

#include <fmt/format.h>

#include <cmath>

#include "datasets/channel_names.hpp"
#include "datasets/formats/mat_value.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/formats/triggers.hpp"

namespace eegsweep::datasets {
namespace {

/// Each is channels × samples. A single trial need not be in a cell.
std::vector<Array> fieldtrip_trials(const MatValue& data, Index channels, const std::filesystem::path& path) {
  const MatValue cells = data["trial"];
  std::vector<Array> trials(cells.is_numeric() ? 1 : check_size(path, "trials", cells.size(), 1, kMaxEvents));
  for (Index k = 0; k < std::ssize(trials); ++k) {
    trials[k] = cells.at(k).array();
    if (!trials[k].data || trials[k].shape.size() != 2 || trials[k].shape[0] != channels)
      throw FileError(
          path,
          fmt::format("its trial {} is not {} channels × samples; save it as ft_preprocessing returns it",
                      k + 1, channels));
  }
  return trials;
}

/// A trial's first time, and the step to the next.
std::pair<double, double> fieldtrip_times(const MatValue& data, Index trial,
                                          const std::filesystem::path& path) {
  const Array times = (data["time"].is_numeric() ? data["time"] : data["time"].at(trial)).array();
  if (!times.data || times.size() < 2) throw FileError(path, "has a trial without two times; remove it");
  const auto at = [&](Index k) {
    double value = 0;
    decode(times.type, {}, times.data.get() + k * times.type.bytes, times.type.bytes, 1, &value);
    return value;
  };
  return {at(0), (at(times.size() - 1) - at(0)) / (times.size() - 1)};
}

/// The header describes the channels as they were recorded, which may be more.
std::vector<Calibration> read_fieldtrip_channels(const MatValue& data, NumberType type,
                                                 Recording& recording) {
  const auto described = [&](const char* field) {
    return data.has("hdr") && data["hdr"].has(field) ? data["hdr"][field].array().words()
                                                     : std::vector<std::string>();
  };
  const std::vector<std::string> names = described("label"), types = described("chantype"),
                                 units = described("chanunit");
  std::vector<Calibration> calibrations;
  for (const std::string& name : data["label"].array().words()) {
    const std::size_t place = std::ranges::find(names, name) - names.begin();
    const bool known = place < names.size();
    const double microvolts = known && place < units.size() ? microvolts_per(units[place]) : 0;
    const bool is_eeg = !known || place >= types.size() || types[place] == "eeg" || types[place] == "unknown";
    calibrations.push_back({is_eeg && microvolts > 0 ? microvolts : 1});
    Channel& channel =
        recording.channels.emplace_back(make_channel(name, recording.sfreq, type, calibrations.back()));
    channel.is_eeg = channel.is_eeg && is_eeg;
  }
  return calibrations;
}

/// The column of trialinfo that marker_column names, as "trialinfo2", or else the first.
std::vector<std::string> fieldtrip_labels(const MatValue& data, Index trials, const ReadOptions& options,
                                          Recording& recording) {
  const Array info = data.has("trialinfo") ? data["trialinfo"].array() : Array{{0}};
  if (info.size() == 0 || info.shape.front() != trials)
    throw FileError(recording.path,
                    "has no class for each trial; put the classes in the first column of its trialinfo");
  const std::vector<std::string> words = info.words();
  Index column = 0;
  const Index columns = std::ssize(words) / trials;
  check_size(recording.path, "columns of trialinfo", columns, 1, kMaxChannels);
  for (Index c = 0; c < columns; ++c) {
    recording.marker_sources.push_back(fmt::format("trialinfo{}", c + 1));
    if (recording.marker_sources.back() == options.marker_column) column = c;
  }
  return {words.begin() + column * trials, words.begin() + (column + 1) * trials};
}

/// What ft_read_event returns, whose samples count from 1 in the original file.
void add_fieldtrip_events(const MatValue& events, double first_sample, Recording& recording) {
  for (Index k = 0; k < check_size(recording.path, "events", events.size(), 0, kMaxEvents); ++k) {
    const MatValue event = events.at(k);
    const std::string type = event["type"].word(), value = event.has("value") ? event["value"].word() : "";
    recording.events
        .emplace_back(recording.event_at(value.empty() ? type : fmt::format("{}/{}", type, value),
                                         event["sample"].number_or(NAN) - first_sample))
        .duration = event.has("duration") ? event["duration"].number_or(0) / recording.sfreq : 0;
  }
  sort_events(recording);
}

void read_fieldtrip_run(const MatValue& variables, const MatValue& data, Recording& recording) {
  const std::vector<double> span =
      data.has("sampleinfo") ? data["sampleinfo"].numbers() : std::vector<double>();
  for (const MatValue& holder : {variables, data, data.has("cfg") ? data["cfg"] : data}) {
    for (const char* name : {"event", "events"}) {
      if (recording.events.empty() && holder.has(name) && holder[name].has("sample"))
        add_fieldtrip_events(holder[name], span.empty() ? 1 : span.front(), recording);
    }
  }
}

}  // namespace

Recording open_fieldtrip(const std::filesystem::path& path, const MatValue& variables,
                         const std::string& name, const ReadOptions& options) {
  const MatValue data = name.empty() ? variables : variables[name];
  const Index channels =
      check_size(path, "channels", std::ssize(data["label"].array().words()), 1, kMaxChannels);
  const std::vector<Array> trials = fieldtrip_trials(data, channels, path);
  Recording recording{path, "FieldTrip"};
  const double measured = 1 / fieldtrip_times(data, 0, path).second;
  recording.sfreq = data.has("fsample") ? data["fsample"].number() : std::round(1e3 * measured) / 1e3;
  if (std::abs(measured - recording.sfreq) > 1e-3 * recording.sfreq)
    recording.warn("conflicting-rate", fmt::format("its fsample is {} Hz, at which it is read, but its times "
                                                   "give {:.5g} Hz. Correct the one that is wrong.",
                                                   recording.sfreq, measured));
  const std::vector<Calibration> calibrations = read_fieldtrip_channels(data, trials.front().type, recording);
  for (const Array& trial : trials) recording.segments.push_back({recording.samples(), trial.shape[1]});
  if (trials.size() == 1) {
    read_fieldtrip_run(variables, data, recording);
  } else {
    const std::vector<std::string> labels = fieldtrip_labels(data, std::ssize(trials), options, recording);
    recording.epoched = recording.labelled = true;
    for (Index k = 0; k < std::ssize(trials); ++k) {
      const double cue = -std::nearbyint(fieldtrip_times(data, k, path).first * recording.sfreq);
      recording.events.push_back(
          {labels[k], k,
           check_size(path, "samples before time zero", cue, -kMaxSamplesPerChannel, kMaxSamplesPerChannel)});
    }
  }
  recording.open = [=, segments = recording.segments] {
    const MatValue root = MatValue::read(path);
    std::vector<SampleReader> readers;
    for (const Array& trial : fieldtrip_trials(name.empty() ? root : root[name], channels, path))
      readers.push_back(array_reader(trial, {0, 1}, calibrations));
    return joined_reader(segments, std::move(readers));
  };
  return recording;
}

}  // namespace eegsweep::datasets
