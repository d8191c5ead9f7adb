#pragma once

#include "datasets/digest.hpp"
#include "host/data/cohort.hpp"

namespace eegsweep::host {

/// Shuffles a cohort's labels for a permutation test (Ojala & Garriga 2010). Labels move only within a run,
/// so whatever tells runs apart stays as informative as it was. Overlapping trials of one class move as one.
class LabelShuffler {
 public:
  /// `sets` are the cohort's trials in every window of the sweep, and must outlive this.
  LabelShuffler(const std::vector<const TrialSet*>& sets, std::uint32_t seed);

  /// One of the sets, with the labels of that shuffle. A trial gets the same label in every set, and a cohort
  /// the same shuffles whichever other cohorts the sweep has.
  TrialSet shuffled(const TrialSet& trials, int permutation) const;

  /// All that decides the shuffles.
  void add_to(datasets::Digest& digest) const;

 private:
  /// Trials that keep a common label, by their ids.
  struct Unit {
    int label;
    std::vector<int> ids;
  };

  /// Units among which labels may move.
  std::vector<std::vector<Unit>> strata_;
  std::vector<std::uint32_t> seeds_;
};

}  // namespace eegsweep::host
