#pragma once

#include "kernels/cuda/algebra.hpp"

namespace eegsweep::kernels::cuda {

/// `Backend::congruence`.
template <class T>
void transform_ranges(const Algebra<T>& algebra, ConstBatchView matrices, ConstBatchView transforms,
                      std::span<const Range> ranges, BatchView out);

}  // namespace eegsweep::kernels::cuda
