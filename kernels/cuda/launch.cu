#include <cuda_runtime.h>

#include "kernels/cuda/kernel_list.hpp"

namespace eegsweep::kernels::cuda {
namespace {

struct GpuBlock {
  __device__ Index index() const { return blockIdx.x; }
  __device__ int rank() const { return static_cast<int>(threadIdx.x); }
  __device__ int size() const { return static_cast<int>(blockDim.x); }
  __device__ void sync() const { __syncthreads(); }
  template <class T>
  __device__ T exchange(T value, int mask) const {
    return __shfl_xor_sync(0xFFFFFFFF, value, mask);
  }

  template <class T>
  __device__ T* shared() const {
    extern __shared__ __align__(16) double memory[];
    return reinterpret_cast<T*>(memory);
  }
};

/// A kernel gets more shared memory than this only after it has asked.
constexpr Index kSharedBytesUnasked = 48 << 10;

/// It always asks for the most, so that no thread can lower the limit under another's launch.
cudaError_t allow_all_shared_memory(const void* function) {
  int device = 0;
  int most = 0;
  cudaError_t status = cudaGetDevice(&device);
  if (status == cudaSuccess)
    status = cudaDeviceGetAttribute(&most, cudaDevAttrMaxSharedMemoryPerBlockOptin, device);
  if (status != cudaSuccess) return status;
  return cudaFuncSetAttribute(function, cudaFuncAttributeMaxDynamicSharedMemorySize, most);
}

}  // namespace

template <class Kernel>
__global__ void __launch_bounds__(residency_of<Kernel>().threads, residency_of<Kernel>().blocks)
    run_body(const Kernel kernel) {
  kernel(GpuBlock{});
}

template <class Kernel>
cudaError_t launch_kernel(const Kernel& kernel, Geometry geometry, cudaStream_t stream) {
  if (geometry.shared_bytes > kSharedBytesUnasked) {
    const cudaError_t status = allow_all_shared_memory(reinterpret_cast<const void*>(run_body<Kernel>));
    if (status != cudaSuccess) return status;
  }
  run_body<<<static_cast<unsigned>(geometry.blocks), geometry.threads, geometry.shared_bytes, stream>>>(
      kernel);
  return cudaGetLastError();
}

EEGSWEEP_ALL_KERNELS(EEGSWEEP_INSTANTIATE_LAUNCH)

}  // namespace eegsweep::kernels::cuda
