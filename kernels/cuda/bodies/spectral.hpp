#pragma once

// What the small and the large eigensolver share, and the kernels around the large one, cuSOLVER's.

#include "kernels/cuda/bodies/block.hpp"
#include "kernels/status.hpp"

namespace eegsweep::kernels::cuda {

/// Decomposes W C Wᵀ, or C itself if there are no whiteners. Any output but `statuses` may be null.
template <class T>
struct SpectralTask {
  Picked<T> matrices;
  Index count, n;
  /// One `Status` for each problem. A failed problem gets harmless, finite outputs.
  int* statuses;
  Picked<T> whiteners = {};
  /// Whether the eigenvalues must suit `function`, as they must for a `result`.
  bool has_function = false;
  MatrixFunction function = MatrixFunction::log;
  /// Ascending, with the eigenvectors in rows.
  T* values = nullptr;
  T* vectors = nullptr;
  T* result = nullptr;
  Pending pending = {};

  EEGSWEEP_DEVICE Status judge(Status so_far, T least, T greatest) const {
    if (so_far != Status::ok || !has_function) return so_far;
    if (function == MatrixFunction::exp)
      return greatest < std::log(std::numeric_limits<T>::max()) - 4 ? Status::ok : Status::not_finite;
    return least > rank_tolerance<T>(n) * greatest ? Status::ok : Status::singular;
  }

  EEGSWEEP_DEVICE T applied(T value) const {
    if (function == MatrixFunction::log) return std::log(value);
    if (function == MatrixFunction::exp) return std::exp(value);
    return function == MatrixFunction::sqrt ? std::sqrt(value) : 1 / std::sqrt(value);
  }
};

/// The magnitude, with NaN as infinity so that a maximum does not lose it.
template <class T>
EEGSWEEP_DEVICE T magnitude(T value) {
  return std::isnan(value) ? std::numeric_limits<T>::infinity() : std::abs(value);
}

/// Puts the identity in place of a matrix that is not finite, which could fail cuSOLVER's whole batch,
/// and divides the others by their largest magnitude. One block for each.
template <class T>
struct PrepareForVendor {
  T* matrices;
  Index count, n;
  /// Infinite for a matrix that was not finite.
  T* scales;

  Geometry geometry() const { return {count, threads_for(n * n), kReducingBytes}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    T* matrix = matrices + block.index() * n * n;
    T largest = std::numeric_limits<T>::min();
    for (Index e = block.rank(); e < n * n; e += block.size())
      largest = std::max(largest, magnitude(matrix[e]));
    largest = block_max(block, largest);
    for (Index e = block.rank(); e < n * n; e += block.size())
      matrix[e] = std::isinf(largest) ? T(e % (n + 1) == 0) : matrix[e] / largest;
    if (block.rank() == 0) scales[block.index()] = largest;
  }
};

/// Turns one of cuSOLVER's eigenvalues, and its matrix's entry of the info array, into the task's outputs.
template <class T>
struct FinishVendorValue {
  SpectralTask<T> task;
  const T *scaled_values, *scales;
  const int* info;
  T* function_values;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index k = e / task.n;
    const T* own = scaled_values + k * task.n;
    Status status = info[k] != 0 ? Status::not_converged : Status::ok;
    if (std::isinf(scales[k])) status = Status::not_finite;
    status = task.judge(status, own[0] * scales[k], own[task.n - 1] * scales[k]);
    const T value = status == Status::ok ? scaled_values[e] * scales[k] : 1;
    if (e % task.n == 0) task.statuses[k] = static_cast<int>(status);
    if (task.values != nullptr) task.values[e] = value;
    if (task.result != nullptr) function_values[e] = task.applied(value);
  }
};

}  // namespace eegsweep::kernels::cuda
