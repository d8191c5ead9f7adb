#pragma once

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// `lengths` has each matrix's number of samples, and `moments` its fourth moment if the rule needs that.
void shrink_trials(kernels::Backend& backend, ShrinkageEstimator estimator, const std::vector<Index>& lengths,
                   kernels::ConstBatchView moments, kernels::BatchView matrices);

}  // namespace eegsweep::host
