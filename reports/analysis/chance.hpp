#pragma once

#include <mutex>

#include "reports/analysis/runs.hpp"

namespace eegsweep::reports {

/// In cross-validation each of two trials helps to classify the other, so their errors go together. That can
/// double the variance that independent trials would give a score.
constexpr double kCrossValidationInflation = 2;

/// A score when the signals say nothing of the labels.
struct Chance {
  /// The most that can be expected: for accuracy, the share of the largest class.
  double level;
  /// A bound, if the trials' errors were independent. Repeats of the folds and overlapping trials add no
  /// evidence.
  double variance;
};

/// Where each of a row's scored folds starts among its tested trials, and then their number. A replay is one
/// fold.
std::vector<int> scored_folds(const Standings& standings, const Row& row, const EvaluationRecord& record);

/// Both numbers are NaN for an interrupted run. It must not outlive its arguments. Any thread may call it.
class ChanceModel {
 public:
  ChanceModel(const Runs& runs, const Standings& standings) : runs_(runs), standings_(standings) {}

  Chance of(const Row& row) const;
  /// Of its mean over subjects.
  Chance of(const Standing& standing) const;
  /// The score that one row exceeds by guessing one time in twenty, with independent trials.
  double threshold(const Row& row) const;

 private:
  const Runs& runs_;
  const Standings& standings_;
  /// By `Row::evaluation`.
  mutable std::map<std::uint32_t, Chance> known_;
  mutable std::mutex mutex_;
};

}  // namespace eegsweep::reports
