#pragma once

// The steps of tangent vectors and distances that follow an eigendecomposition.

#include <numbers>

#include "kernels/backend.hpp"
#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

/// One entry of a logarithm, into its place in the tangent vector.
template <class T>
struct PackTangent {
  const T* logs;
  Index n;
  T* vectors;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index i = e / n % n, j = e % n;
    if (j >= i)
      vectors[e / (n * n) * tangent_size(n) + i * n - i * (i + 1) / 2 + j] =
          i == j ? logs[e] : logs[e] * std::numbers::sqrt2_v<T>;
  }
};

/// The norm of the logarithms of one matrix's eigenvalues.
template <class T>
struct LogNorm {
  const T* values;
  Index n;
  T* norms;

  EEGSWEEP_DEVICE void operator()(Index k) const {
    T squares = 0;
    for (Index i = 0; i < n; ++i) squares += std::log(values[k * n + i]) * std::log(values[k * n + i]);
    norms[k] = std::sqrt(squares);
  }
};

/// The greatest of some consecutive statuses, which is the worst.
EEGSWEEP_DEVICE int worst_status(const int* statuses, int first, int last) {
  int worst = 0;
  for (int k = first; k < last; ++k) worst = std::max(worst, statuses[k]);
  return worst;
}

/// Gives a group that has no fault of its own the worst of its members'.
struct WorstOfMembers {
  const int *of_members, *offsets;
  int* of_groups;

  EEGSWEEP_DEVICE void operator()(Index g) const {
    if (of_groups[g] == 0) of_groups[g] = worst_status(of_members, offsets[g], offsets[g + 1]);
  }
};

/// Gives a member its group's fault, if that has one.
struct InheritFault {
  /// For each member.
  Picked<int> of_groups;
  int* of_members;

  EEGSWEEP_DEVICE void operator()(Index k) const {
    if (const int status = *of_groups.at(k, 1); status != 0) of_members[k] = status;
  }
};

}  // namespace eegsweep::kernels::cuda
