#pragma once

// The row of a matrix that one thread of a block works on. Loops over it go by chunks, with one test for
// each, so whatever they combine the row with must be padded to whole chunks. The row itself is padded with
// zeros, and has one entry more than its chunks.

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

constexpr int kChunk = 4;

/// It has up to `Capacity` entries. A register has no address, so the loops are unrolled in full, and an
/// index must be a constant or that of a chunk plus a constant.
template <class T, int Capacity>
class RegisterRow {
 public:
  using Number = T;
  static constexpr int kCapacity = Capacity;
  /// It leaves a thread 96 or 168 registers.
  static constexpr Residency kResidency{.threads = 128, .blocks = Capacity <= 32 ? 5 : 3};

  /// The shared memory that the rows of a matrix need.
  static constexpr Index shared_values(Index /*n*/) { return 0; }

  EEGSWEEP_DEVICE RegisterRow(T* /*shared*/, int /*n*/, int /*row*/) {}

  EEGSWEEP_DEVICE T& operator[](int j) { return entries_[j]; }

  /// Calls `body` with the first index of each chunk that has an entry below `end`, in ascending order.
  template <class Body>
  EEGSWEEP_DEVICE void rising(int end, Body body) {
    EEGSWEEP_FULLY_UNROLLED
    for (int j = 0; j < Capacity; j += kChunk) {
      if (j >= end) return;
      body(j);
    }
  }

  /// The same in descending order, for the entries from `begin` on.
  template <class Body>
  EEGSWEEP_DEVICE void falling(int begin, int end, Body body) {
    EEGSWEEP_FULLY_UNROLLED
    for (int j = Capacity - kChunk; j >= 0; j -= kChunk) {
      if (j + kChunk <= begin) return;
      if (j < end) body(j);
    }
  }

 private:
  T entries_[Capacity + 1] = {};
};

/// The same for longer rows, in shared memory. Only a thread whose row exists may use it.
template <class T>
class SharedRow {
 public:
  using Number = T;
  static constexpr Residency kResidency{};

  static constexpr Index shared_values(Index n) { return n * stride(n); }

  EEGSWEEP_DEVICE SharedRow(T* shared, int n, int row) : entries_(shared + std::min(row, n - 1) * stride(n)) {
    for (int j = n; j < stride(n) && row < n; ++j) entries_[j] = 0;
  }

  EEGSWEEP_DEVICE T& operator[](int j) { return entries_[j]; }

  template <class Body>
  EEGSWEEP_DEVICE void rising(int end, Body body) {
    EEGSWEEP_ROLLED
    for (int j = 0; j < end; j += kChunk) body(j);
  }

  template <class Body>
  EEGSWEEP_DEVICE void falling(int begin, int end, Body body) {
    EEGSWEEP_ROLLED
    for (int j = (end - 1) / kChunk * kChunk; j + kChunk > begin; j -= kChunk) body(j);
  }

 private:
  /// It is odd, which puts the rows of a warp's threads in different banks.
  static constexpr int stride(Index n) { return static_cast<int>(blocks_for(n, kChunk)) * kChunk + 1; }

  T* entries_;
};

template <class T>
using ShortRow = RegisterRow<T, 32>;
template <class T>
using LongRow = RegisterRow<T, 64>;

/// Some neighbouring entries of a vector in shared memory. Its alignment lets one instruction load several.
template <class T>
struct alignas(4 * sizeof(float)) Chunk {
  T entries[kChunk];

  static EEGSWEEP_DEVICE Chunk at(const T* vector, int j) {
    return *reinterpret_cast<const Chunk*>(vector + j);
  }

  EEGSWEEP_DEVICE T operator[](int r) const { return entries[r]; }
};

/// The inner product of a vector in shared memory with the row from entry `First` on, which is 0 or 1. It
/// keeps two sums, so that no addition waits for the one before it.
template <int First, class Row, class T>
EEGSWEEP_DEVICE T product_of_row(Row& row, const T* vector, int length) {
  T sums[2] = {};
  row.rising(length, [&](int j) {
    const auto chunk = Chunk<T>::at(vector, j);
    for (int r = 0; r < kChunk; ++r) sums[r % 2] += row[First + j + r] * chunk[r];
  });
  return sums[0] + sums[1];
}

}  // namespace eegsweep::kernels::cuda
