#pragma once

#include "host/compute/trial_matrices.hpp"

namespace eegsweep::host {

/// Splits without the training trials that a pipeline's `TrialFilters` drop.
struct FilteredSplits {
  FilteredSplits(Context& context, const TrialMatrices& matrices, const TrialSet& trials,
                 const Pipeline& pipeline, std::span<const Split> whole);

  std::vector<Split> splits;
  /// For each, why it could not be filtered and is still whole, or null; and what was dropped.
  std::vector<const Fault*> faults;
  std::vector<Tuned> notes;
};

}  // namespace eegsweep::host
