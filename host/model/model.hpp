#pragma once

#include "host/compute/workspace.hpp"
#include "host/model/fitted_pipeline.hpp"
#include "host/model/source_trials.hpp"

namespace eegsweep::host {

/// A fitted pipeline, and what it expects of new recordings. This is all that a model file holds.
struct FittedModel {
  FittedPipeline pipeline;
  std::vector<std::string> classes = {};
  /// What the names of the classes stand for in Python: "text", "integer", "real" or "boolean".
  std::string class_type = "text";
  /// Every channel of the first training recording, and the places among those of the ones that the model
  /// reads.
  std::vector<std::string> recorded_channels = {};
  std::vector<int> places = {};
  /// The same of the EOG channels that it takes away from those.
  std::vector<int> eog_places = {};
  double sfreq = 0;
  /// The time of the training epochs' first sample from the cue; zero for continuous recordings.
  double tmin = 0;
  /// See `datasets::Screening`.
  bool has_offset = false;
  double unit_scale = 1;
  /// The median `typical_change` of the EEG in some training trials, by which a wrong unit shows.
  double typical_change = 0;
  /// The same of each EOG channel, by which a loose electrode or another gain shows.
  RowVector eog_changes = {};
  /// See `reading_keys_of`.
  std::string reading_keys = {};
  /// Of its channels in the training recordings. A model of release 0.2 has neither this nor the next.
  datasets::SignalProfile profile = {};
  /// The `recording_code` of each recording that trained it.
  std::vector<std::string> training_recordings = {};
  /// Empty unless it adapts to a new user. The pipeline then has nothing but its configuration and classes.
  SourceTrials sources = {};

  /// The key by which it needs a new user's calibration trials, or null.
  const char* key_that_adapts() const {
    return host::key_that_adapts(pipeline.configuration.settings, sources.recentres);
  }

  /// All that it reads: those of `places`, and then any EOG channels.
  std::vector<std::string> channels() const;
  std::vector<std::string> eeg_channels() const;
  Interval window() const { return pipeline.configuration.settings.interval("window"); }
  /// Where its `channels` lie among `names`, which are those of `owner`. Refuses one that is missing or
  /// ambiguous.
  std::vector<int> find_channels(const std::vector<std::string>& names, const std::string& owner) const;

  /// Of its EEG channels in one recording.
  datasets::SignalProfile profile_of(const datasets::BandSamples& samples) const;
  /// Adds the sessions to `training_recordings`, and takes the `profile` from them alone.
  void note_training(std::span<const Session> sessions);
};

/// Trains the one configuration of a study that was made with a `Training`. Refuses trials on which the
/// method fails, and sessions of several rates.
FittedModel fit_model(const Study& study, Workspace& workspace);

/// The same for trials from the same samples, whatever their file is called. A file's sessions differ in it.
std::string recording_code(const Session& session, const Trial& trial);

/// The median over the channels of the mean change from one sample to the next. `samples` are channels ×
/// `length`.
double typical_change(std::span<const double> samples, Index length);

}  // namespace eegsweep::host
