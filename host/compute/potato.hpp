#pragma once

#include "host/compute/trial_matrices.hpp"

namespace eegsweep::host {

/// The trials of one split that the potato judges.
struct JudgedTrials {
  std::span<const int> trials;
  std::vector<bool> is_outlier = std::vector<bool>(trials.size());
  const Fault* fault = nullptr;
};

/// Marks the outliers of each by the Riemannian potato (Barachant et al. 2013), as pyRiemann's `Potato` does:
/// trials whose log-distance from the mean of the clean ones has a z-score of `threshold` or more are set
/// aside, until no more are.
void find_outliers(kernels::Backend& backend, const TrialMatrices::Entry& entry, double threshold,
                   std::span<JudgedTrials> all);

}  // namespace eegsweep::host
