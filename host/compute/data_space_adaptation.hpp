#pragma once

#include <span>

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// Data space adaptation (Arvaneh et al. 2013b). Each problem's `target_trials` fit a map M that takes their
/// mean to that of the training trials, and the trials C that it tests or streams become M C Mᵀ. The problems
/// then refer to the result. Each gets an entry of `faults` if it has none.
kernels::Batch adapt_data_space(kernels::Backend& backend, kernels::ConstBatchView source,
                                std::span<Problem> problems, std::span<const CovarianceSpec* const> specs,
                                std::span<const Fault*> faults);

}  // namespace eegsweep::host
