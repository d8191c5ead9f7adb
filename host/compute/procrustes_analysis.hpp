#pragma once

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// Riemannian Procrustes analysis (Rodrigues et al. 2019). By its training trials, each session is moved to
/// the identity and stretched to a dispersion of one; each source is then rotated so that its class means
/// meet those of the tested session's calibration. The problems then refer to the result. Each gets an entry
/// of `faults` if it has none.
kernels::Batch analyse_procrustes(kernels::Backend& backend, kernels::ConstBatchView source,
                                  std::span<Problem> problems, std::span<const CovarianceSpec* const> specs,
                                  std::span<const Fault*> faults);

}  // namespace eegsweep::host
