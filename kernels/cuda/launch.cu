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
    extern __shared__ double memory[];
    return reinterpret_cast<T*>(memory);
  }
};

}  // namespace

template <class Kernel>
__global__ void __launch_bounds__(kMaxThreads, 1) run_body(const Kernel kernel) {
  kernel(GpuBlock{});
}

template <class Kernel>
cudaError_t launch_kernel(const Kernel& kernel, Geometry geometry, cudaStream_t stream) {
  run_body<<<static_cast<unsigned>(geometry.blocks), geometry.threads, geometry.shared_bytes, stream>>>(
      kernel);
  return cudaGetLastError();
}

EEGSWEEP_ALL_KERNELS(EEGSWEEP_INSTANTIATE_LAUNCH)

}  // namespace eegsweep::kernels::cuda
