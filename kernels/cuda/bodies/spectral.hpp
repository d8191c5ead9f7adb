#pragma once

// What the eigensolvers share, and the kernels before and after those that only decompose.

#include "kernels/cuda/bodies/block.hpp"
#include "kernels/status.hpp"

namespace eegsweep::kernels::cuda {

/// The functions of `MatrixFunction`, and those that only the search for a mean needs.
enum class EigenFunction : std::uint8_t { none, log, exp, sqrt, inverse_sqrt, inverse, fourth_root };

constexpr EigenFunction eigen_function(MatrixFunction function) {
  if (function == MatrixFunction::log) return EigenFunction::log;
  if (function == MatrixFunction::exp) return EigenFunction::exp;
  return function == MatrixFunction::sqrt ? EigenFunction::sqrt : EigenFunction::inverse_sqrt;
}

/// Which eigenvectors of each problem are wanted, and the order of their rows.
struct WantedVectors {
  /// Zero for all, in ascending order. Otherwise those of so many least eigenvalues within the rank, and then
  /// of so many greatest. The eigenvalues outside the rank come first, and do not count.
  int ends = 0;
  const int* ranks = nullptr;

  constexpr bool are_all() const { return ends == 0; }
  constexpr int count(int n) const { return are_all() ? n : 2 * ends; }

  /// The place in ascending order of the eigenvalue of a row.
  constexpr int place_of(Index problem, int n, int row) const {
    return row < ends ? std::min(n - ranks[problem] + row, n - 1) : n - 2 * ends + row;
  }
  /// The reverse, for a place within the rank. It is negative if that is not wanted.
  constexpr int row_of(Index problem, int n, int place) const {
    if (are_all()) return place;
    if (place >= n - ends) return place - n + 2 * ends;
    const int within_rank = place - (n - ranks[problem]);
    return within_rank < ends ? within_rank : -1;
  }
};

/// Decomposes W C Wᵀ, or C itself if there are no whiteners. Any output but `statuses` may be null.
template <class T>
struct SpectralTask {
  Picked<T> matrices;
  Index count, n;
  /// One `Status` for each problem. A failed problem gets harmless, finite outputs.
  int* statuses;
  Picked<T> whiteners = {};
  /// The eigenvalues must suit it.
  EigenFunction function = EigenFunction::none;
  /// Ascending, with the eigenvectors in rows.
  T* values = nullptr;
  T* vectors = nullptr;
  /// Less than all needs `Algebra::has_block_solver`, and allows no `result`.
  WantedVectors wanted = {};
  /// The function of each eigenvalue, and of the matrix.
  T* function_values = nullptr;
  T* result = nullptr;
  /// Only a hint: a solver may take the others too.
  Pending pending = {};

  EEGSWEEP_DEVICE Status judge(Status so_far, T least, T greatest) const {
    if (so_far != Status::ok || function == EigenFunction::none) return so_far;
    if (function == EigenFunction::exp)
      return greatest < std::log(std::numeric_limits<T>::max()) - 4 ? Status::ok : Status::not_finite;
    return least > rank_tolerance<T>(n) * greatest ? Status::ok : Status::singular;
  }

  /// A failed problem counts as the identity, except that its inverse is zero, and so adds nothing to a sum.
  EEGSWEEP_DEVICE T applied(T value, Status status) const {
    if (function == EigenFunction::inverse) return status == Status::ok ? 1 / value : 0;
    if (status != Status::ok) value = 1;
    if (function == EigenFunction::log) return std::log(value);
    if (function == EigenFunction::exp) return std::exp(value);
    const T root = std::sqrt(value);
    if (function == EigenFunction::fourth_root) return std::sqrt(root);
    return function == EigenFunction::sqrt ? root : 1 / root;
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

/// A solver gets each matrix over its largest magnitude, and the identity in place of one that is not finite,
/// which could fail a whole batch. `inverse` is one over that magnitude, and so zero for such a matrix.
template <class T>
EEGSWEEP_DEVICE T scaled_entry(T entry, T inverse, bool is_on_diagonal) {
  return inverse == 0 ? T(is_on_diagonal) : entry * inverse;
}

/// Scales a matrix for cuSOLVER. One block for each.
template <class T>
struct PrepareEigenproblem {
  Picked<T> sources;
  /// They may be the sources.
  T* matrices;
  Index count;
  int n;
  /// Infinite for a matrix that was not finite.
  T* scales;

  Geometry geometry() const { return {count, threads_for(n * n / 4), kReducingBytes}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const int size = n * n;
    const T* source = sources.at(block.index(), size);
    T largest = std::numeric_limits<T>::min();
    for (int e = block.rank(); e < size; e += block.size()) largest = std::max(largest, magnitude(source[e]));
    largest = block_max(block, largest);

    for (int e = block.rank(); e < size; e += block.size()) {
      const T entry = scaled_entry(source[e], 1 / largest, e % (n + 1) == 0);
      matrices[block.index() * size + e] = kVendorScale<T> * (entry + jitter_at(e) * entry);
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
  /// It undoes `kVendorScale`, or is one.
  T factor;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index k = e / task.n;
    if (!task.pending.has(k)) return;
    const T* own = scaled_values + k * task.n;
    Status status = info[k] != 0 ? Status::not_converged : Status::ok;
    if (std::isinf(scales[k])) status = Status::not_finite;
    status = task.judge(status, own[0] * factor * scales[k], own[task.n - 1] * factor * scales[k]);
    const T value = status == Status::ok ? scaled_values[e] * factor * scales[k] : 1;
    if (e % task.n == 0) task.statuses[k] = static_cast<int>(status);
    if (task.values != nullptr) task.values[e] = value;
    if (task.function_values != nullptr) task.function_values[e] = task.applied(value, status);
  }
};

}  // namespace eegsweep::kernels::cuda
