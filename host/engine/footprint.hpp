#pragma once

// Estimates of memory, in bytes, as doubles because a bad grid's can pass any integer. They assume
// float64, and count a back end's memory and main memory together.

#include <set>

#include "host/engine/study.hpp"

namespace eegsweep::host {

/// One band and window of a cohort, prepared in one way: a matrix for each trial.
struct Input {
  const TrialSet* trials = nullptr;
  const FilterNode* filter = nullptr;
  const Recipe* recipe = nullptr;

  auto operator<=>(const Input&) const = default;
};

/// The order of the recipe's matrices, before any rank is lost.
Index dimension_of(const Cohort& cohort, const Recipe& recipe);

/// What one fold of one branch needs while its chunk is in work.
double bytes_per_fold(const TrialSet& trials, const Branch& branch, bool recentred);

/// What a job needs for some configurations of one cohort.
class Footprint {
 public:
  Footprint(const Study& study, const Population& population, double batch_bytes);

  /// What the least footprint would be with this configuration added.
  double least_with(int configuration) const;
  void add(int configuration);

  /// Held from the job's start to its end.
  double resident() const { return sizes_.resident; }
  /// A session's samples, and one piece of them filtered.
  double signals() const { return signals_; }
  /// One fold of every configuration of a window.
  double per_fold() const { return sizes_.widest_fold; }
  /// Every fold of every configuration.
  double all_folds() const { return sizes_.all_folds; }
  double least() const { return signals_ + sizes_.resident + sizes_.widest_fold; }

 private:
  struct Sizes {
    double resident = 0, widest_fold = 0, all_folds = 0;
    /// Of the window of the configuration that was added last.
    double fold = 0;
  };
  using Covariances = std::tuple<const TrialSet*, const FilterNode*, Embedding>;

  Sizes sizes_with(int configuration) const;

  const Study* study_;
  const Population* population_;
  double signals_ = 0;
  Sizes sizes_;
  std::map<const TrialSet*, double> fold_bytes_;
  std::set<Covariances> covariances_;
  std::set<Input> inputs_;
  std::set<std::pair<const TrialSet*, const Branch*>> branches_;
};

}  // namespace eegsweep::host
