#pragma once

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// Trials after spatial filters.
struct Projection {
  kernels::Batch matrices;
  /// What the problems refer to where the filters have spectral weights.
  std::vector<TrialSignals> signals = {};
};

/// Applies a spatial filter: W C Wᵀ for the trials C of each problem and its own `filters` W, normalised
/// again if the branch says so. The problems then refer to the result, of which only the diagonals may be
/// read if the extractor needs only variances. `spectral_weights` is empty, or has a row for each filter of
/// each problem; those filters work on the trials' spectra, on the host.
Projection project(kernels::Backend& backend, const Branch& branch, kernels::ConstBatchView matrices,
                   kernels::ConstBatchView filters, std::span<const Matrix> spectral_weights,
                   std::span<Problem> problems);

}  // namespace eegsweep::host
