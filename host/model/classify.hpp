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

/// The heading of a table of predictions: file, onset, predicted, and the classes.
std::vector<std::string> prediction_columns(const FittedModel& model);

/// Adds a row for each cue of the recordings, which are filtered whole, as in a sweep. Refuses another rate
/// and a missing channel. A trial that cannot be classified gets empty cells, and a finding.
void classify_recordings(const FittedModel& model, Predictor& predictor, const DataSpec& data,
                         reports::Table& table, datasets::Findings& findings);

}  // namespace eegsweep::host
