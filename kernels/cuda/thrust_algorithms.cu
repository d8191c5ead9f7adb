// All use of Thrust, which is slow to compile. It reports failures by throwing.

#include <thrust/execution_policy.h>
#include <thrust/gather.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/discard_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/reduce.h>

#include "kernels/cuda/check.hpp"
#include "kernels/cuda/launch.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// Thrust's default, cudaMalloc and cudaFree, would stall every stream.
struct PoolAllocator {
  using value_type = char;

  cudaMemPool_t pool;
  cudaStream_t stream;

  char* allocate(std::ptrdiff_t bytes) const {
    void* memory = nullptr;
    check(cudaMallocFromPoolAsync(&memory, bytes, pool, stream), "cudaMallocFromPoolAsync");
    return static_cast<char*>(memory);
  }
  void deallocate(char* memory, std::size_t /*bytes*/) const noexcept {
    ignore(cudaFreeAsync(memory, stream));
  }
};

struct SourceIndex {
  GatherMap map;
  __host__ __device__ Index operator()(Index index) const { return map(index); }
};

struct Same {
  __host__ __device__ bool operator()(int a, int b) const { return a == b; }
};

struct Greater {
  __host__ __device__ int operator()(int a, int b) const { return a < b ? b : a; }
};

}  // namespace

template <class T>
void gather_elements(const T* source, GatherMap map, Index count, T* out, cudaStream_t stream) {
  const auto places = thrust::make_transform_iterator(thrust::counting_iterator<Index>(0), SourceIndex{map});
  thrust::gather(thrust::cuda::par_nosync.on(stream), places, places + count, source, out);
}

template void gather_elements(const double*, GatherMap, Index, double*, cudaStream_t);
template void gather_elements(const float*, GatherMap, Index, float*, cudaStream_t);

void max_of_each_run(const int* keys, const int* values, Index count, int* out, cudaMemPool_t pool,
                     cudaStream_t stream) {
  PoolAllocator allocator{pool, stream};
  thrust::reduce_by_key(thrust::cuda::par_nosync(allocator).on(stream), keys, keys + count, values,
                        thrust::make_discard_iterator(), out, Same{}, Greater{});
}

}  // namespace eegsweep::kernels::cuda
