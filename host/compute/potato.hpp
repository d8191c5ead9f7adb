#pragma once

#include "host/compute/trial_matrices.hpp"

namespace eegsweep::host {

/// Splits without the training trials that the Riemannian potato (Barachant et al. 2013) rejects in any of a
/// pipeline's bands. It is fitted to the training trials, as pyRiemann's `Potato` is: those whose
/// log-distance from the mean of the clean ones has a z-score of `Pipeline::potato` or more are set aside,
/// until no more are. A replay keeps the trials that it streams.
struct CleanedSplits {
  CleanedSplits(Context& context, const TrialMatrices& matrices, const TrialSet& trials,
                const Pipeline& pipeline, std::span<const Split> whole);

  std::vector<Split> splits;
  /// For each, why it could not be cleaned and is still whole, or null.
  std::vector<const Fault*> faults;
};

}  // namespace eegsweep::host
