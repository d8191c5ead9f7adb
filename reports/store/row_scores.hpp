#pragma once

// From the results of a row's folds to its scores and its entries in the arrays.

#include "reports/store/results.hpp"
#include "reports/store/work.hpp"

namespace eegsweep::reports {

/// The arrays of some consecutive rows of one evaluation, as docs/results.md describes them.
struct RowArrays {
  std::vector<std::string> configs;
  std::vector<std::int16_t> predictions;
  std::vector<double> decision_values, fold_accuracy, permuted_scores, course_kappa;
  std::vector<int> confusion;
  std::vector<SelectedFeature> selected;
  std::vector<TunedValue> tuned;
  std::vector<ChosenConfig> chosen;
};

/// Compares predictions with the test labels of one evaluation.
class RowScorer {
 public:
  RowScorer(const Outline& outline, int evaluation);

  /// Gives the row its measures, unless a fold failed, and appends it to the arrays that follow from `folds`.
  void score(std::span<const FoldResult> folds, Row& row, RowArrays& arrays);

 private:
  void pool(std::span<const FoldResult> folds, RowArrays& arrays);
  void score_folds(std::span<const FoldResult> folds, Row& row, RowArrays& arrays);
  void score_replay(std::span<const FoldResult> folds, Row& row, RowArrays& arrays);
  void add_failure(RowArrays& arrays) const;

  const OutlinedEvaluation& evaluation_;
  const OutlinedTrials& trials_;
  int classes_;
  /// Both have an entry for each test, fold after fold.
  std::vector<int> labels_, predictions_;
  /// For each `ScoreKind`, its value in each fold.
  std::array<std::vector<double>, 4> fold_scores_;
};

}  // namespace eegsweep::reports
