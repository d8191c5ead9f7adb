#pragma once

#include "host/compute/cross_validator.hpp"
#include "host/evaluation/permutation.hpp"
#include "host/plan/backlog.hpp"

namespace eegsweep::host {

/// Scores folds on shuffled labels. The folds are drawn anew for each shuffle, as they were for the true
/// labels. The trials' matrices see no label and are the validator's own, so a shuffle costs only the fits.
/// Where the folds see none either, features that need no labels are kept too.
class PermutedScorer {
 public:
  struct Order {
    Bundle bundle;
    /// For each of its configurations, where `FinishedWork::scores` go.
    std::vector<std::vector<double>*> scores;

    void put(std::size_t configuration, int fold, int shuffle, double score) const {
      (*scores[configuration])[static_cast<std::size_t>(fold) * bundle.task.shuffles + shuffle] = score;
    }
  };

  /// The study must outlive it.
  explicit PermutedScorer(const Study& study) : study_(study) {}

  void score(const CrossValidator& validator, std::span<const Order> orders);

 private:
  void score_on_new_folds(const CrossValidator& validator, std::span<const Order> orders);
  void score_on_same_features(const CrossValidator& validator, const Order& order);
  /// `shuffle` counts from the task's first.
  TrialSet shuffled_trials(const Bundle& bundle, int shuffle);

  const Study& study_;
  std::map<const Population*, LabelShuffler> shufflers_;
};

}  // namespace eegsweep::host
