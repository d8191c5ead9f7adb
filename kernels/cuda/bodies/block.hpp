#pragma once

// A kernel is a struct of arguments with a `geometry()` and an `operator()` over a Block, which has
//   index()  the block's number      rank()  the thread's number      size()  the thread count
//   shared<T>()  the shared memory   sync()  a barrier for the whole block
//   exchange(value, mask)  the value of the warp's thread whose rank differs in those bits; it orders no
//   memory.
// The same body therefore runs on a GPU and under the tests' emulator.

#include <algorithm>
#include <atomic>
#include <cmath>

#include "kernels/numerics.hpp"

#ifdef __CUDACC__
#define EEGSWEEP_DEVICE __device__ __forceinline__
#define EEGSWEEP_ROLLED _Pragma("unroll 1")
#define EEGSWEEP_UNROLLED _Pragma("unroll 4")
#define EEGSWEEP_WIDELY_UNROLLED _Pragma("unroll 8")
#define EEGSWEEP_FULLY_UNROLLED _Pragma("unroll")
#else
#define EEGSWEEP_DEVICE inline
#define EEGSWEEP_ROLLED
#define EEGSWEEP_UNROLLED
#define EEGSWEEP_WIDELY_UNROLLED
#define EEGSWEEP_FULLY_UNROLLED
#endif

namespace eegsweep::kernels::cuda {

constexpr int kWarp = 32;
constexpr int kMaxThreads = 256;

struct Geometry {
  Index blocks = 0;
  /// Whole warps, up to `kMaxThreads`.
  int threads = kWarp;
  Index shared_bytes = 0;
};

/// The compiler gives a kernel so few registers that this many blocks of up to this many threads fit a
/// multiprocessor. A kernel that waits for latencies, and so gains from more warps, names its own
/// `kResidency`.
struct Residency {
  int threads = kMaxThreads;
  int blocks = 1;
};

template <class Kernel>
constexpr Residency residency_of() {
  if constexpr (requires { Kernel::kResidency; }) {
    return Kernel::kResidency;
  } else {
    return {};
  }
}

constexpr Index blocks_for(Index items, Index per_block) { return (items + per_block - 1) / per_block; }

constexpr int threads_for(Index items) {
  return static_cast<int>(std::clamp<Index>(blocks_for(items, kWarp), 1, kMaxThreads / kWarp)) * kWarp;
}

template <class T>
constexpr Index bytes_for(Index count) {
  return count * static_cast<Index>(sizeof(T));
}

/// Matrices of a batch, picked by `indices`, or all in order if that is null.
template <class T>
struct Picked {
  const T* batch = nullptr;
  const int* indices = nullptr;
  /// The index that stands for the batch's first matrix.
  int first_index = 0;

  constexpr const T* at(Index k, Index matrix_size) const {
    return batch + (indices != nullptr ? indices[k] - first_index : k) * matrix_size;
  }
};

/// A place in a matrix.
struct Entry {
  int row, col;
};

/// The eth entry of a lower triangle, counted row by row.
EEGSWEEP_DEVICE Entry lower_entry(int e) {
  int row = (static_cast<int>(std::sqrt(8 * static_cast<float>(e) + 1)) - 1) / 2;
  // From row 2,048 on, the root's rounding may miss by one.
  if (row * (row + 1) / 2 > e) --row;
  if (row * (row + 1) / 2 + row < e) ++row;
  return {row, e - row * (row + 1) / 2};
}

/// Many threads may raise one flag.
// NOLINTNEXTLINE(readability-non-const-parameter)
EEGSWEEP_DEVICE void raise_flag(int* flag) {
#ifdef __CUDACC__
  atomicOr(flag, 1);
#else
  std::atomic_ref(*flag).store(1, std::memory_order_relaxed);
#endif
}

/// 1 / √x. In float64 a GPU has a routine for it that is right to one unit in the last place, and much
/// shorter than a root and a division.
template <class T>
EEGSWEEP_DEVICE T inverse_root(T x) {
#ifdef __CUDACC__
  if constexpr (std::is_same_v<T, double>) return rsqrt(x);
#endif
  return 1 / std::sqrt(x);
}

/// By one thread.
template <class T>
EEGSWEEP_DEVICE T dot_product(const T* first, const T* second, int length) {
  T sum = 0;
  EEGSWEEP_UNROLLED
  for (int j = 0; j < length; ++j) sum += first[j] * second[j];
  return sum;
}

/// Combines one value from each thread of a warp. `combine` must commute, so that all get the same result.
template <class Block, class T, class Combine>
EEGSWEEP_DEVICE T warp_reduce(Block block, T value, Combine combine) {
  for (int mask = kWarp / 2; mask > 0; mask /= 2) value = combine(value, block.exchange(value, mask));
  return value;
}

/// The shared memory that `reduce` needs, at the start of a block's.
constexpr int kReducingValues = kMaxThreads / kWarp;
constexpr Index kReducingBytes = bytes_for<double>(kReducingValues);

/// The rest of the shared memory of a kernel that reduces.
template <class T, class Block>
EEGSWEEP_DEVICE T* shared_after_reducing(Block block) {
  return reinterpret_cast<T*>(block.template shared<double>() + kReducingValues);
}

/// Combines one value from each thread of a whole block. It is also a barrier.
template <class Block, class T, class Combine>
EEGSWEEP_DEVICE T reduce(Block block, T value, Combine combine) {
  value = warp_reduce(block, value, combine);
  if (block.size() > kWarp) {
    T* of_warps = block.template shared<T>();
    if (block.rank() % kWarp == 0) of_warps[block.rank() / kWarp] = value;
    block.sync();
    value = of_warps[0];
    EEGSWEEP_ROLLED
    for (int warp = 1; warp < block.size() / kWarp; ++warp) value = combine(value, of_warps[warp]);
  }
  block.sync();
  return value;
}

template <class Block, class T>
EEGSWEEP_DEVICE T block_sum(Block block, T value) {
  return reduce(block, value, [](T a, T b) { return a + b; });
}

/// It passes over NaN.
template <class Block, class T>
EEGSWEEP_DEVICE T block_max(Block block, T value) {
  return reduce(block, value, [](T a, T b) { return std::fmax(a, b); });
}

/// Which problems of a launch have work left, as the device itself has decided. What a kernel leaves in the
/// outputs of the others is unspecified.
struct Pending {
  /// Not zero for a problem that is done. Null if none is.
  Picked<int> done = {};
  /// Null, or a flag that is raised unless all are done.
  const int* any = nullptr;

  constexpr bool has(Index problem) const { return done.batch == nullptr || *done.at(problem, 1) == 0; }
  constexpr bool is_empty() const { return any != nullptr && *any == 0; }
};

/// Runs `Item::operator()(index)` on one thread for each of `count` independent items.
template <class Item>
struct ForEach {
  Index count;
  Item item;

  Geometry geometry() const { return {blocks_for(count, kMaxThreads), kMaxThreads, 0}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index index = block.index() * block.size() + block.rank();
    if (index < count) item(index);
  }
};

}  // namespace eegsweep::kernels::cuda
