#pragma once

// A kernel is a struct of arguments with a `geometry()` and an `operator()` over a Block, which has
//   index()  the block's number      rank()  the thread's number      size()  the thread count
//   shared<T>()  the shared memory   sync()  a barrier for the whole block.
// The same body therefore runs on a GPU and under the tests' emulator.

#include <algorithm>
#include <cmath>

#include "kernels/numerics.hpp"

#ifdef __CUDACC__
#define EEGSWEEP_DEVICE __device__ __forceinline__
#define EEGSWEEP_UNROLL _Pragma("unroll")
#else
#define EEGSWEEP_DEVICE inline
#define EEGSWEEP_UNROLL
#endif

namespace eegsweep::kernels::cuda {

constexpr int kWarp = 32;
constexpr int kMaxThreads = 256;

struct Geometry {
  Index blocks = 0;
  /// A power of two from `kWarp` to `kMaxThreads`.
  int threads = kWarp;
  Index shared_bytes = 0;
};

constexpr Index blocks_for(Index items, Index per_block) { return (items + per_block - 1) / per_block; }

constexpr int threads_for(Index items) {
  int threads = kWarp;
  while (threads < items && threads < kMaxThreads) threads *= 2;
  return threads;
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

  constexpr const T* at(Index k, Index matrix_size) const {
    return batch + (indices != nullptr ? indices[k] : k) * matrix_size;
  }
};

/// Combines one value from each thread and gives all the result. `scratch` has a place for each thread.
template <class Block, class T, class Combine>
EEGSWEEP_DEVICE T reduce(Block block, T value, T* scratch, Combine combine) {
  scratch[block.rank()] = value;
  for (int half = block.size() / 2; half > 0; half /= 2) {
    block.sync();
    if (block.rank() < half)
      scratch[block.rank()] = combine(scratch[block.rank()], scratch[block.rank() + half]);
  }
  block.sync();
  const T result = scratch[0];
  block.sync();
  return result;
}

template <class Block, class T>
EEGSWEEP_DEVICE T block_sum(Block block, T value, T* scratch) {
  return reduce(block, value, scratch, [](T a, T b) { return a + b; });
}

template <class Block, class T>
EEGSWEEP_DEVICE T block_max(Block block, T value, T* scratch) {
  return reduce(block, value, scratch, [](T a, T b) { return a < b ? b : a; });
}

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
