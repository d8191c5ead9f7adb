#pragma once

#include "kernels/cuda/algebra.hpp"

namespace eegsweep::kernels::cuda {

/// `Backend::riemannian_mean`. The groups of a chunk iterate together, and the host waits once for
/// each pass and each Hessian product to see which are done.
template <class T>
Statuses find_means(const Algebra<T>& algebra, const T* matrices, Index n, const Groups& groups, T* means,
                    MeanOptions options);

/// `Backend::tangent_map`, or if `distances` is not null `Backend::riemannian_distance`.
template <class T>
Deferred<Statuses> relate_to_references(const Algebra<T>& algebra, const T* matrices, Index n,
                                        const Groups& groups, const T* references, T* vectors, T* distances);

}  // namespace eegsweep::kernels::cuda
