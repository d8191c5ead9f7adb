#pragma once

#include "host/data/session.hpp"

namespace eegsweep::host {

/// Which of some trials share samples, as sliding windows and augmented copies do. Trials are named by their
/// places in `origins`.
class Overlaps {
 public:
  Overlaps() = default;
  /// Trials of one timeline overlap if their cues are less than `seconds` apart.
  Overlaps(std::vector<Origin> origins, double seconds);

  /// Whether the trial shares samples with any other.
  bool involves(int trial) const { return !clusters_.empty() && sizes_[clusters_[trial]] > 1; }
  bool any() const { return !clusters_.empty(); }
  /// The same number for trials that overlap, directly or through others.
  int cluster_of(int trial) const { return clusters_.empty() ? trial : clusters_[trial]; }

  /// The clusters, except that one too large for a fold is cut into stretches. Empty if nothing overlaps.
  std::vector<int> groups(int folds) const;
  /// Those of `train` that share no sample with any of `test` (López de Prado 2018 calls this purging).
  std::vector<int> apart_from(std::span<const int> test, std::vector<int> train) const;

 private:
  std::vector<Origin> origins_;
  double seconds_ = 0;
  /// The trials by timeline and time.
  std::vector<int> order_;
  /// Both are empty if nothing overlaps.
  std::vector<int> clusters_, sizes_;
};

}  // namespace eegsweep::host
