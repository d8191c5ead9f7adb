#pragma once

// A pipeline that adapts to a new user cannot be fitted before it has that user's calibration trials. Its
// model so keeps the matrices of the training trials, which are then the sources of a transfer.

#include "host/compute/trial_matrices.hpp"

namespace eegsweep::host {

/// The input of one branch. Its members are those of a `TrialMatrices::Entry` and its signals.
struct SourceBand {
  /// A row for each trial.
  RowMatrix matrices;
  Matrix transform;
  std::vector<std::string> channels;
  Index rank = 0;
};

struct SourceTrials {
  /// One for each of `FeatureSource::branches`.
  std::vector<SourceBand> bands;
  /// For each trial. The sessions count up from zero.
  std::vector<int> labels;
  std::vector<int> sessions;
  /// See `TrialSignals`.
  std::vector<int> subjects;
  /// Whether the sweep had the key `recenter`.
  bool recentres = false;
  /// For the stages that cross-validate within their training trials.
  InnerFolds inner;
};

/// The key by which a configuration needs a new user's calibration trials, or null if it needs none.
const char* key_that_adapts(const Settings& settings, bool recentres);

/// Of the one configuration of a study that was made with a `Training`. Refuses a configuration that needs
/// more of its sources than their matrices, and throws a `TrainingFailure` if those cannot be made.
SourceTrials source_trials_of(const Study& study, const TrialSet& trials, Context& context,
                              SessionLoader& loader);

}  // namespace eegsweep::host
