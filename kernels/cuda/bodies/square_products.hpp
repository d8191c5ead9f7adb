#pragma once

// Chains of products of square matrices, which stay in shared memory from the first factor to the result.

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

/// How a block divides square matrices of `Number`. Each thread keeps `kSpan` × `kSpan` entries of a product
/// in registers, so that it loads one number from shared memory for every two multiplications. A block takes
/// several problems if one does not need all its threads.
template <class Number>
struct SquareTiling {
  static constexpr int kSpan = 4;
  /// One instruction loads this many neighbouring entries.
  static constexpr int kPacked = 16 / sizeof(Number);
  static constexpr int kLargestOrder = 64;

  int n;
  /// How many matrices each problem has in shared memory.
  int squares;

  /// The threads along each side of a matrix.
  constexpr int side() const { return (n + kSpan - 1) / kSpan; }
  /// From one row to the next. The padding spreads a column over the banks.
  constexpr int stride() const { return kSpan * side() + (side() > 1 ? kPacked : 0); }
  constexpr int values_of_square() const { return kSpan * side() * stride(); }
  /// A vector follows the squares.
  constexpr int values_of_problem() const { return squares * values_of_square() + kSpan * side(); }
  /// Several take no more shared memory than every GPU has.
  constexpr int problems_of_block() const {
    constexpr int kMostValues = (48 << 10) / sizeof(Number);
    return std::max(1, std::min(kMaxThreads / (side() * side()), kMostValues / values_of_problem()));
  }

  Geometry geometry(Index count) const {
    return {blocks_for(count, problems_of_block()), threads_for(problems_of_block() * side() * side()),
            bytes_for<Number>(problems_of_block() * values_of_problem())};
  }
};

/// One thread's part in the products of one problem. All threads of a block must make the same calls, though
/// one without work touches no memory.
template <class Number, class Block>
class SquareProducts {
 public:
  EEGSWEEP_DEVICE SquareProducts(Block block, SquareTiling<Number> tiling, Index count, Pending pending)
      : block_(block), tiling_(tiling) {
    const int side = tiling.side();
    const int slot = block.rank() / (side * side);
    problem_ = block.index() * tiling.problems_of_block() + slot;
    has_work_ = slot < tiling.problems_of_block() && problem_ < count && pending.has(problem_);
    place_ = {block.rank() / side % side, block.rank() % side};
    shared_ = block.template shared<Number>() + (has_work_ ? slot * tiling.values_of_problem() : 0);
  }

  EEGSWEEP_DEVICE bool has_work() const { return has_work_; }
  EEGSWEEP_DEVICE Index problem() const { return problem_; }
  EEGSWEEP_DEVICE Number* square(int number) const { return shared_ + number * tiling_.values_of_square(); }
  EEGSWEEP_DEVICE Number* vector() const { return square(tiling_.squares); }
  EEGSWEEP_DEVICE Number& at(Number* square, int i, int j) const { return square[i * tiling_.stride() + j]; }

  /// Calls `body(i, j, exists)` for this thread's share of a square, in an order that suits global memory.
  /// The entries that do not exist pad the matrix to whole tiles.
  template <class Body>
  EEGSWEEP_DEVICE void for_entries(Body body) const {
    for (int r = 0; r < kSpan; ++r) {
      for (int c = 0; c < kSpan; ++c) {
        const int i = place_.row + r * tiling_.side();
        const int j = place_.col + c * tiling_.side();
        body(i, j, i < tiling_.n && j < tiling_.n);
      }
    }
  }

  /// Calls `body(j, exists)` for this thread's share of the vector.
  template <class Body>
  EEGSWEEP_DEVICE void for_vector(Body body) const {
    const int side = tiling_.side();
    EEGSWEEP_ROLLED
    for (int j = place_.row * side + place_.col; j < kSpan * side; j += side * side) body(j, j < tiling_.n);
  }

  /// Leaves `finish(i, j, entry)` of each entry of Aᵀ B in `out`, which may be one of the factors. It first
  /// waits for what the threads have written.
  template <class Finish>
  EEGSWEEP_DEVICE void multiply(const Number* a, const Number* b, Number* out, Finish finish) const {
    Number sums[kSpan][kSpan] = {};
    block_.sync();
    if (has_work_) accumulate(a, b, sums);
    block_.sync();
    if (!has_work_) return;

    for (int r = 0; r < kSpan; ++r) {
      const int i = line(place_.row, r);
      for (int c = 0; c < kSpan; c += kPacked) {
        const int j = line(place_.col, c);
        Packet packet;
        for (int k = 0; k < kPacked; ++k) packet.entries[k] = finish(i, j + k, sums[r][c + k]);
        *reinterpret_cast<Packet*>(&at(out, i, j)) = packet;
      }
    }
  }

  EEGSWEEP_DEVICE void multiply(const Number* a, const Number* b, Number* out) const {
    multiply(a, b, out, [](int /*i*/, int /*j*/, Number entry) { return entry; });
  }

  /// Writes the mean of a square and its transpose, which is exactly symmetric, to the problem's place in a
  /// batch. It first waits for what the threads have written.
  template <class T>
  EEGSWEEP_DEVICE void store_symmetric(Number* square, T* batch) const {
    block_.sync();
    if (!has_work_) return;
    const int n = tiling_.n;
    T* out = batch + problem_ * n * n;
    for_entries([&](int i, int j, bool exists) {
      if (exists) out[i * n + j] = at(square, i, j) / 2 + at(square, j, i) / 2;
    });
  }

 private:
  static constexpr int kSpan = SquareTiling<Number>::kSpan;
  static constexpr int kPacked = SquareTiling<Number>::kPacked;

  struct alignas(kPacked * sizeof(Number)) Packet {
    Number entries[kPacked];
  };

  /// The kth row or column of a thread's tile. Neighbouring threads have neighbouring packets.
  EEGSWEEP_DEVICE int line(int thread, int k) const {
    return (k / kPacked * tiling_.side() + thread) * kPacked + k % kPacked;
  }

  EEGSWEEP_DEVICE void accumulate(const Number* a, const Number* b, Number (&sums)[kSpan][kSpan]) const {
    EEGSWEEP_UNROLLED
    for (int k = 0; k < tiling_.n; ++k, a += tiling_.stride(), b += tiling_.stride()) {
      Packet lefts[kSpan / kPacked];
      Packet rights[kSpan / kPacked];
      for (int p = 0; p < kSpan / kPacked; ++p) {
        lefts[p] = *reinterpret_cast<const Packet*>(a + line(place_.row, p * kPacked));
        rights[p] = *reinterpret_cast<const Packet*>(b + line(place_.col, p * kPacked));
      }
      for (int r = 0; r < kSpan; ++r) {
        for (int c = 0; c < kSpan; ++c)
          sums[r][c] += lefts[r / kPacked].entries[r % kPacked] * rights[c / kPacked].entries[c % kPacked];
      }
    }
  }

  Block block_;
  SquareTiling<Number> tiling_;
  Index problem_;
  bool has_work_;
  /// Among the problem's threads.
  Entry place_;
  Number* shared_;
};

}  // namespace eegsweep::kernels::cuda
