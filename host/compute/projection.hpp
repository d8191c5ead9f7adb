#pragma once

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// Applies a spatial filter: W C Wᵀ for the trials C of each problem and its own `filters` W, normalised
/// again if the branch says so. Only the diagonals may be read if the extractor needs only variances. The
/// problems then refer to `out`, whose first matrix they count as that at `first`.
///
/// `spectral_weights` is empty, or has a row for each filter of each problem. Those filters work on the
/// trials' spectra, on the host, and the problems then refer to the signals that are returned.
std::vector<TrialSignals> project(kernels::Backend& backend, const Branch& branch,
                                  kernels::ConstBatchView matrices, kernels::ConstBatchView filters,
                                  std::span<const Matrix> spectral_weights, std::span<Problem> problems,
                                  kernels::BatchView out, Index first);

}  // namespace eegsweep::host
