#pragma once

// A model on new data: epochs in memory, or the cues of a recording.

#include "host/model/model.hpp"
#include "host/model/predictor.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {

/// Unfiltered trials in memory.
struct EpochArray {
  const double* values = nullptr;
  /// Trials × channels × samples.
  kernels::Shape shape;
  std::vector<std::string> channels;
  double sfreq = 0, tmin = 0;
  /// From their unit to microvolts.
  double scale = 1;
};

/// Trial after trial.
struct Classification {
  std::vector<int> labels;
  std::vector<double> decisions, probabilities;
  std::vector<std::string> warnings;
};

/// Each epoch is filtered on its own. A model that aligns takes them all as one session. Refuses another
/// rate, a missing channel, epochs that do not hold the window, and a trial on which the method fails. Trials
/// in volts for microvolts, or the reverse, are converted with a warning.
Classification classify_epochs(const FittedModel& model, Predictor& predictor, const EpochArray& epochs);

/// A row for each cue of each file, in their order: the file, the onset, the predicted class, each class's
/// probability, and the true class if any cue tells it.
struct PredictedTable {
  reports::Table table;
  /// Of the classified trials whose true class is one of the model's, and those that it got right.
  Index scored = 0;
  Index correct = 0;
};

/// The recordings are filtered whole, as in a sweep, and those of one session are aligned together. Refuses
/// another rate, a missing channel, and a recording that needs more bytes than `memory`. A trial that cannot
/// be classified gets empty cells, and a finding.
PredictedTable classify_recordings(const FittedModel& model, SessionClassifier& classifier,
                                   std::span<const DataSpec> files, double memory,
                                   datasets::Findings& findings);

}  // namespace eegsweep::host
