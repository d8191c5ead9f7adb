#pragma once

// Congruences, W C Wᵀ.

#include "kernels/cuda/bodies/square_products.hpp"

namespace eegsweep::kernels::cuda {

/// The congruences of `count` pairs of a `rows` × n transform and a symmetric matrix.
template <class T>
struct SandwichTask {
  enum class Form : std::uint8_t {
    /// W C Wᵀ.
    plain,
    /// Wᵀ C W for a square W and a diagonal C, of which only the n diagonal entries are stored.
    spectral
  };

  Picked<T> transforms;
  Picked<T> matrices;
  T* out;
  Index count;
  Index rows;
  Index n;
  Form form = Form::plain;

  constexpr Index matrix_size() const { return form == Form::spectral ? n : n * n; }
};

/// For square transforms.
template <class T>
struct SquareSandwich {
  static constexpr Residency kResidency{.threads = kMaxThreads, .blocks = 2};

  SandwichTask<T> task;

  constexpr SquareTiling<T> tiling() const { return {.n = static_cast<int>(task.n), .squares = 2}; }
  Geometry geometry() const { return tiling().geometry(task.count); }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const int n = tiling().n;
    const bool is_plain = task.form == SandwichTask<T>::Form::plain;
    const SquareProducts<T, Block> own(block, tiling(), task.count, {});
    T* outer = own.square(0);
    T* work = own.square(1);

    if (own.has_work()) {
      const T* w = task.transforms.at(own.problem(), n * n);
      const T* c = task.matrices.at(own.problem(), task.matrix_size());
      own.for_entries([&](int i, int j, bool exists) {
        const T of_w = exists ? w[i * n + j] : 0;
        const T of_c = exists ? c[is_plain ? i * n + j : i] : 0;
        own.at(outer, is_plain ? j : i, is_plain ? i : j) = of_w;
        own.at(work, i, j) = is_plain ? of_c : of_c * of_w;
      });
    }

    if (is_plain) own.multiply(work, outer, work);
    own.multiply(outer, work, work);
    own.store_symmetric(work, task.out);
  }
};

/// With more rows, a product is large enough for cuBLAS to be worth the copies that it needs.
constexpr Index kMostThinRows = 32;

/// For plain congruences with few rows, such as those of spatial filters. A block holds W and W C of some
/// pairs in shared memory. A thread has a strip of `kStrip` rows in one column of each, so that it reads each
/// entry of C once for all of them.
template <class T>
struct ThinSandwich {
  static constexpr int kStrip = 4;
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
    return {blocks_for(task.count, pairs_at_once()), threads_for(pairs_at_once() * threads_of_pair()),
            bytes_for<T>(2 * task.n * stride() * pairs_at_once())};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const int at_once = pairs_at_once();
    const int slot = block.rank() / threads_of_pair();
    T* transform = block.template shared<T>() + std::min(slot, at_once - 1) * 2 * n() * stride();
    const Seat seat{.pair = block.index() * at_once + slot,
                    .rank = block.rank() % threads_of_pair(),
                    .transform = transform,
                    .half = transform + n() * stride()};

    const bool has_work = slot < at_once && seat.pair < task.count;
    if (has_work) stage_transform(seat);
    block.sync();
    if (has_work) multiply_left(seat);
    block.sync();
    if (has_work) multiply_right(seat);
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
      for (int r = 0; r < kStrip; ++r) strip.entries[r] = w[std::min(first_row + r, rows() - 1) * n() + col];
      strip_at(seat.transform, first_row, col) = strip;
    });
  }

  EEGSWEEP_DEVICE void multiply_left(Seat seat) const {
    const T* c = task.matrices.at(seat.pair, n() * n());
    for_strips(seat, n(), [&](int first_row, int col) {
      Strip sums{};
      EEGSWEEP_UNROLLED
      for (int k = 0; k < n(); ++k) sums.add(c[k * n() + col], strip_at(seat.transform, first_row, k));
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
        if (j <= i && i < rows()) out[i * rows() + j] = out[j * rows() + i] = sums.entries[r];
      }
    });
  }
};

/// One entry of the lower triangle of a congruence, and its mirror, where cuBLAS has made the products W C.
template <class T>
struct FinishStackedSandwich {
  /// Transform after transform, a row for each of its own, in which its pairs lie side by side.
  const T* halves;
  const T* transforms;
  /// The transform of each pair, and the first pair of each transform.
  const int* owners;
  const int* offsets;
  int rows;
  int n;
  T* out;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const int triangle = rows * (rows + 1) / 2;
    const Index pair = item / triangle;
    const auto [i, j] = lower_entry(static_cast<int>(item - pair * triangle));
    const Index owner = owners[pair];
    const Index first = offsets[owner];
    const Index pairs = offsets[owner + 1] - first;

    const T* half = halves + (first * rows + i * pairs + pair - first) * n;
    const T entry = dot_product(half, transforms + (owner * rows + j) * n, n);
    out[(pair * rows + i) * rows + j] = entry;
    out[(pair * rows + j) * rows + i] = entry;
  }
};

}  // namespace eegsweep::kernels::cuda
