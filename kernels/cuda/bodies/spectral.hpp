#pragma once

// What the eigensolvers share, and the kernels before and after those that only decompose.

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
  /// Only a hint: a solver may take the others too.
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

/// How many of n eigenvalues come before the kth in ascending order. Equal ones keep their order.
template <class ValueAt>
EEGSWEEP_DEVICE int ascending_place(int n, int k, ValueAt value_at) {
  int place = 0;
  for (int l = 0; l < n; ++l)
    place += value_at(l) < value_at(k) || (value_at(l) == value_at(k) && l < k) ? 1 : 0;
  return place;
}

/// cuSOLVER 12.0 returns vectors that are not orthonormal, and no error, if the entries of a matrix span very
/// many orders of magnitude, or if its rank is exactly low, as that of a matrix of ones. It behaves as if
/// squares underflowed. So it gets a matrix that is this much larger, with a diagonal that has moved by a few
/// irregular units in its last place. Every such failure that was seen changed the length of a vector, which
/// `CheckUnitLength` therefore tests.
template <class T>
constexpr T kVendorScale = T(0x1p40);

/// Puts the identity in place of a matrix that is not finite, which could fail a solver's whole batch,
/// and divides the others by their largest magnitude. One block for each.
template <class T>
struct PrepareEigenproblem {
  T* matrices;
  Index count;
  int n;
  /// Infinite for a matrix that was not finite.
  T* scales;
  /// See `kVendorScale`.
  bool is_for_vendor;

  Geometry geometry() const { return {count, threads_for(n * n / 4), kReducingBytes}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const int size = n * n;
    T* matrix = matrices + block.index() * size;
    T largest = std::numeric_limits<T>::min();
    for (int e = block.rank(); e < size; e += block.size()) largest = std::max(largest, magnitude(matrix[e]));
    largest = block_max(block, largest);

    for (int e = block.rank(); e < size; e += block.size()) {
      const T entry = std::isinf(largest) ? T(e % (n + 1) == 0) : matrix[e] / largest;
      matrix[e] = is_for_vendor ? kVendorScale<T> * (entry + jitter_at(e) * entry) : entry;
    }
    if (block.rank() == 0) scales[block.index()] = largest;
  }

 private:
  /// From 0 to 4 ε on the diagonal.
  EEGSWEEP_DEVICE T jitter_at(int e) const {
    const int row = e / (n + 1);
    return e == row * (n + 1) ? T(row * 7 % 17) / 4 * kEpsilon<T> : 0;
  }
};

/// Marks a matrix in cuSOLVER's info array if one of its eigenvectors is not of unit length.
template <class T>
struct CheckUnitLength {
  const T* vectors;
  int n;
  int* info;

  EEGSWEEP_DEVICE void operator()(Index row) const {
    constexpr T kTolerance = sizeof(T) == 8 ? T(1e-9) : T(1e-2);
    const T squares = dot_product(vectors + row * n, vectors + row * n, n);
    if (!(std::abs(squares - 1) <= kTolerance)) raise_flag(info + row / n);
  }
};

/// Turns one of a solver's eigenvalues, and its matrix's entry of the info array, into the task's outputs.
template <class T>
struct FinishEigenvalue {
  SpectralTask<T> task;
  const T *scaled_values, *scales;
  const int* info;
  T* function_values;
  /// It undoes `kVendorScale`, or is one.
  T factor;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index k = e / task.n;
    const T* own = scaled_values + k * task.n;
    Status status = info[k] != 0 ? Status::not_converged : Status::ok;
    if (std::isinf(scales[k])) status = Status::not_finite;
    status = task.judge(status, own[0] * factor * scales[k], own[task.n - 1] * factor * scales[k]);
    const T value = status == Status::ok ? scaled_values[e] * factor * scales[k] : 1;
    if (e % task.n == 0) task.statuses[k] = static_cast<int>(status);
    if (task.values != nullptr) task.values[e] = value;
    if (task.result != nullptr) function_values[e] = task.applied(value);
  }
};

}  // namespace eegsweep::kernels::cuda
