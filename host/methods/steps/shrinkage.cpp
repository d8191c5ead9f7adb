#include "host/methods/steps/shrinkage.hpp"

namespace eegsweep::host {

/// The weight of shrinkage depends on the number of samples, so trials go in runs of one length.
void shrink_trials(kernels::Backend& backend, ShrinkageEstimator estimator, const std::vector<Index>& lengths,
                   kernels::ConstBatchView moments, kernels::BatchView matrices) {
  kernels::Shrinkage shrinkage{.rule = estimator.rule, .fixed_weight = estimator.fixed_weight};
  for (Index first = 0, count = 0; first < matrices.count(); first += count) {
    for (count = 1; first + count < matrices.count() && lengths[first + count] == lengths[first];) ++count;
    shrinkage.samples = lengths[first];
    backend.shrink(matrices.slice(first, count), shrinkage,
                   moments.count() > 0 ? moments.slice(first, count) : moments);
  }
}

}  // namespace eegsweep::host
