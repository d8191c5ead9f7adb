#pragma once

#include "host/data/cohort.hpp"
#include "host/evaluation/split.hpp"

namespace eegsweep::host {

/// Makes the splits of one trial set at one size of training set, and refuses those that cannot be fitted.
/// No split trains on a trial that shares samples with one that it tests.
class Splitter {
 public:
  Splitter(const TrialSet& trials, const EvaluationSpec& spec, int train_size);

  /// Trains on every trial, for a model to keep. As a split must test something, it tests the first.
  Split everything() const;
  /// Folds over all the trials.
  std::vector<Split> cross_validation() const;
  /// Trains on the `sources` and the target's calibration, and tests on the rest of the target session.
  Split transfer(const std::vector<int>& sources, int target) const;
  /// The same trials in order. With `adapt` each has a split of its own, which has learnt those before it.
  std::vector<Split> replay(const std::vector<int>& sources, int target, bool adapt) const;

 private:
  std::vector<std::vector<int>> fold_assignments() const;
  /// A random `train_size` of each class, in their order. Smaller sizes are subsets of larger ones.
  std::vector<int> thinned(const std::vector<int>& train, std::uint32_t draw) const;
  std::vector<int> trials_of(const std::vector<int>& sessions) const;
  /// See `Split::train_groups`.
  std::vector<int> inner_groups(const Split& split) const;
  /// `key` is the one to blame if a class has no training trial, or no trial is left to test.
  Split checked(std::vector<int> train, std::vector<int> test, int tested_session, const char* key) const;

  const TrialSet& trials_;
  const EvaluationSpec& spec_;
  int train_size_, classes_;
  std::uint32_t seed_;
  /// See `Overlaps::groups`.
  std::vector<int> groups_;
  /// For each trial, its run, session or subject, if the scheme keeps those apart.
  std::vector<int> blocks_;
};

}  // namespace eegsweep::host
