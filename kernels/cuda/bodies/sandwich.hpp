#pragma once

// Congruences, W C Wᵀ.

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

/// W C Wᵀ for `count` pairs of a `rows` × n transform and a symmetric matrix.
template <class T>
struct SandwichTask {
  Picked<T> transforms, matrices;
  T* out;
  Index count, rows, n;
  /// The transforms are square, and stored transposed.
  bool transposed = false;
  /// Null, or `rows` eigenvalues for each pair, by whose `curvature` the result is then multiplied.
  const T* eigenvalues = nullptr;
  Pending pending = {};
  /// The matrices are diagonal, and only their n diagonal entries are stored. It needs `transposed`.
  bool is_diagonal = false;

  constexpr Index matrix_size() const { return is_diagonal ? n : n * n; }
};

/// (δ/2) coth(δ/2), where δ = log a - log b: the Hessian of half the squared distance to a matrix, between
/// the eigenvectors of these two of its eigenvalues.
template <class T>
EEGSWEEP_DEVICE T curvature(T a, T b) {
  const T half = std::log(a / b) / 2;
  return std::abs(half) > T(kFlatCurvature<T>) ? half * (a + b) / (a - b) : 1;
}

/// The same for one entry of the products that cuBLAS has made. An entry of the lower triangle also sets its
/// mirror, which halves the logarithms.
template <class T>
struct ApplyCurvature {
  const T* values;
  int n;
  T* matrices;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const int triangle = n * (n + 1) / 2;
    const Index problem = item / triangle;
    const auto [i, j] = lower_entry(static_cast<int>(item - problem * triangle));
    T* matrix = matrices + problem * n * n;
    matrix[i * n + j] *= curvature(values[problem * n + i], values[problem * n + j]);
    matrix[j * n + i] = matrix[i * n + j];
  }
};

/// A block holds W and W C of some pairs in shared memory. A thread has a strip of `kStrip` rows in one
/// column of each, so that it reads each entry of C once for all of them. The grid is bounded, so that a
/// launch with nothing pending costs little.
template <class T>
struct Sandwich {
  static constexpr int kStrip = 4;
  static constexpr int kMostBlocks = 8192;
  static constexpr Residency kResidency{.threads = 128, .blocks = 8};

  SandwichTask<T> task;

  constexpr int n() const { return static_cast<int>(task.n); }
  constexpr int rows() const { return static_cast<int>(task.rows); }
  constexpr int strips_in_column() const { return (rows() + kStrip - 1) / kStrip; }
  /// From one column to the next in shared memory. The padding spreads the columns over the banks.
  constexpr int stride() const { return kStrip * strips_in_column() + 2; }
  constexpr int threads_of_pair() const {
    return std::min(strips_in_column() * std::max(n(), rows()), +kResidency.threads);
  }
  constexpr int pairs_at_once() const { return kResidency.threads / threads_of_pair(); }

  Geometry geometry() const {
    return {std::min<Index>(blocks_for(task.count, pairs_at_once()), kMostBlocks),
            threads_for(pairs_at_once() * threads_of_pair()),
            bytes_for<T>(2 * task.n * stride() * pairs_at_once())};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    if (task.pending.is_empty()) return;
    const int at_once = pairs_at_once();
    const int slot = block.rank() / threads_of_pair();
    T* transform = block.template shared<T>() + std::min(slot, at_once - 1) * 2 * n() * stride();
    Seat seat{.pair = 0,
              .rank = block.rank() % threads_of_pair(),
              .transform = transform,
              .half = transform + n() * stride()};

    EEGSWEEP_ROLLED
    for (Index first = block.index() * at_once; first < task.count; first += kMostBlocks * at_once) {
      seat.pair = first + slot;
      const bool has_work = slot < at_once && seat.pair < task.count && task.pending.has(seat.pair);
      if (has_work) stage_transform(seat);
      block.sync();
      if (has_work) multiply_left(seat);
      block.sync();
      if (has_work) multiply_right(seat);
      block.sync();
    }
  }

 private:
  /// Its alignment lets one instruction load two entries.
  struct alignas(2 * sizeof(T)) Strip {
    T entries[kStrip];

    EEGSWEEP_DEVICE void add(T factor, Strip other) {
      for (int r = 0; r < kStrip; ++r) entries[r] += factor * other.entries[r];
    }
  };

  /// A thread's pair, its rank among that pair's threads, and the pair's W and W C, column by column.
  struct Seat {
    Index pair;
    int rank;
    T* transform;
    T* half;
  };

  EEGSWEEP_DEVICE Strip& strip_at(T* matrix, int first_row, int col) const {
    return *reinterpret_cast<Strip*>(matrix + col * stride() + first_row);
  }

  /// Calls `body(first_row, col)` for the thread's strips of a matrix with that many columns.
  template <class Body>
  EEGSWEEP_DEVICE void for_strips(Seat seat, int cols, Body body) const {
    EEGSWEEP_ROLLED
    for (int e = seat.rank; e < strips_in_column() * cols; e += threads_of_pair())
      body(e / cols * kStrip, e % cols);
  }

  /// The last strip is filled up with the last row.
  EEGSWEEP_DEVICE void stage_transform(Seat seat) const {
    const T* w = task.transforms.at(seat.pair, rows() * n());
    for_strips(seat, n(), [&](int first_row, int col) {
      Strip strip{};
      for (int r = 0; r < kStrip; ++r) {
        const int row = std::min(first_row + r, rows() - 1);
        strip.entries[r] = w[task.transposed ? col * n() + row : row * n() + col];
      }
      strip_at(seat.transform, first_row, col) = strip;
    });
  }

  EEGSWEEP_DEVICE void multiply_left(Seat seat) const {
    const T* c = task.matrices.at(seat.pair, task.matrix_size());
    for_strips(seat, n(), [&](int first_row, int col) {
      Strip sums{};
      if (task.is_diagonal) {
        sums.add(c[col], strip_at(seat.transform, first_row, col));
      } else {
        EEGSWEEP_UNROLLED
        for (int k = 0; k < n(); ++k) sums.add(c[k * n() + col], strip_at(seat.transform, first_row, k));
      }
      strip_at(seat.half, first_row, col) = sums;
    });
  }

  /// It computes the lower triangle and mirrors that, so the result is exactly symmetric.
  EEGSWEEP_DEVICE void multiply_right(Seat seat) const {
    T* out = task.out + seat.pair * rows() * rows();
    for_strips(seat, rows(), [&](int first_row, int j) {
      if (j >= first_row + kStrip) return;
      Strip sums{};
      EEGSWEEP_UNROLLED
      for (int k = 0; k < n(); ++k)
        sums.add(seat.transform[k * stride() + j], strip_at(seat.half, first_row, k));

      for (int r = 0; r < kStrip; ++r) {
        const int i = first_row + r;
        if (j <= i && i < rows())
          out[i * rows() + j] = out[j * rows() + i] = sums.entries[r] * factor(seat, i, j);
      }
    });
  }

  EEGSWEEP_DEVICE T factor(Seat seat, int i, int j) const {
    if (task.eigenvalues == nullptr || i == j) return 1;
    const T* values = task.eigenvalues + seat.pair * rows();
    return curvature(values[i], values[j]);
  }
};

}  // namespace eegsweep::kernels::cuda
