#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <algorithm>
#include "kernels/groups.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::host {

/// Which trials fit a model and which it predicts. This is all that a method learns of the trials, so
/// no method can see a test label.
struct Split {
  std::vector<int> train, test;
  /// One for each training trial. Every class occurs.
  std::vector<int> train_labels;
  int classes = 0;
  /// The last this many training trials arrived one by one after calibration.
  int streamed = 0;
  /// The trials of each session, if the sessions are to be recentred.
  std::vector<kernels::Range> domains = {};

  /// Empty, or for each training trial before the streamed ones its group, which an inner fold must not
  /// divide: its run, session or subject where the outer folds keep those apart, or the trials it overlaps.
  std::vector<int> train_groups = {};
  /// Where other sessions train too: the calibration share of the tested one, in ascending order, and its
  /// labels.
  std::vector<int> target_trials = {}, target_labels = {};

  bool is_target(int trial) const { return std::ranges::binary_search(target_trials, trial); }

  /// Its training trials less the streamed ones, with nothing to test.
  Split calibration() const;
};

/// The split of `labels` that trains on `train`.
Split make_split(std::vector<int> train, std::vector<int> test, std::span<const int> labels, int classes);

/// The fold of each trial in each repeat, equal to scikit-learn's
/// `RepeatedStratifiedKFold(n_splits=folds, n_repeats=repeats, random_state=seed)`, or without `shuffle`
/// to its `StratifiedKFold(folds)`.
std::vector<std::vector<int>> stratified_folds(std::span<const int> labels, int folds, int repeats,
                                               std::uint32_t seed, bool shuffle = true);

/// The same for groups of trials, each of which counts as one trial of its commonest class.
std::vector<std::vector<int>> grouped_folds(std::span<const int> labels, std::span<const int> groups,
                                            int folds, int repeats, std::uint32_t seed, bool shuffle = true);

/// As NumPy's `RandomState(seed).permutation`.
std::vector<int> shuffled(std::vector<int> values, std::uint32_t seed);

/// One split for each fold, in which `trials[k]` is tested when `fold_of[k]` names that fold.
std::vector<Split> splits_by_fold(std::span<const int> trials, std::span<const int> fold_of,
                                  std::span<const int> labels, int classes);

/// Whether a mean of accuracies beats another by more than rounding. NaN never does.
constexpr bool is_more_accurate(double accuracy, double best) { return accuracy > best + 1e-9; }

/// Cross-validation within a training fold.
struct InnerFolds {
  int folds = 10;
  std::uint32_t seed = 0;
  /// Empty, or `Split::train_groups` of the trials that will be split.
  std::vector<int> groups = {};
  /// Nothing for "auto".
  std::optional<reports::ScoreKind> score = {};

  InnerFolds within(const Split& outer) const { return {folds, seed, outer.train_groups, score}; }
  /// What compares candidates on these training labels. "auto" must not look at the test labels.
  reports::ScoreKind score_for(std::span<const int> labels) const {
    return score.value_or(reports::are_uneven(labels) ? reports::ScoreKind::balanced_accuracy
                                                      : reports::ScoreKind::accuracy);
  }
  /// Splits of positions in `labels`. There are fewer folds if a class has fewer trials, and none if
  /// one has a single trial. Groups stay whole if every class has trials in two of them.
  std::vector<Split> of(std::span<const int> labels, int classes) const;
};

}  // namespace eegsweep::host
