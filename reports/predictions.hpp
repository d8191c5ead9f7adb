#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace eegsweep::reports {

/// One entry for each test of a trial.
struct TrialPredictions {
  /// Of all rows. `labels` and `predicted` are places among them.
  std::vector<std::string> classes;
  /// The row of results.csv, and the trial's id.
  std::vector<int> rows, folds, trials, labels, predicted;
  /// For each entry, the value of a decision between two classes, and then one for each of `classes`; NaN
  /// where there is none.
  std::vector<double> decisions;
};

/// Of those rows of a folder's results.csv, which must not have failed. Refuses an unfinished run.
TrialPredictions trial_predictions(const std::filesystem::path& folder, const std::vector<std::size_t>& rows);

}  // namespace eegsweep::reports
