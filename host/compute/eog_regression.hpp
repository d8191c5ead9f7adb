#pragma once

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// Each problem's trials less the least-squares prediction of their channels from their EOG, fitted to the
/// training trials as MNE's `EOGRegression` is; and then shrunk and normalised as its entry of `specs` says.
/// The problems then refer to the result.
kernels::Batch regress_eog(kernels::Backend& backend, kernels::ConstBatchView source,
                           std::span<Problem> problems, std::span<const CovarianceSpec* const> specs);

}  // namespace eegsweep::host
