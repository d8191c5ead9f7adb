#pragma once

#include "kernels/cuda/algebra.hpp"

namespace eegsweep::kernels::cuda {

/// `Backend::riemannian_mean`, with the `statuses` left on the device. Where a thread decomposes a matrix,
/// the host does not wait in the first `kPassesWithoutWaiting` passes. With larger matrices it waits after
/// each pass and each Hessian product, to leave out the groups that are done.
template <class T>
void find_means(const Algebra<T>& algebra, const T* matrices, Index n, const Groups& groups, T* means,
                MeanOptions options, int* statuses);

/// What `relate_to_references` writes, all on the device. Any may be null.
template <class T>
struct Relations {
  /// One of these two.
  T *vectors = nullptr, *distances = nullptr;
  int* member_statuses = nullptr;
  /// Those that are `ok` become the worst of the group's members.
  int* group_statuses = nullptr;
};

/// `Backend::tangent_map` or `Backend::riemannian_distance`.
template <class T>
void relate_to_references(const Algebra<T>& algebra, const T* matrices, Index n, const Groups& groups,
                          const T* references, Relations<T> out);

}  // namespace eegsweep::kernels::cuda
