#pragma once

// The calls that need device code. The .cu files define them for a GPU, and the tests for the emulator.

#include <cuda_runtime_api.h>

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

/// Queues a kernel of `EEGSWEEP_ALL_KERNELS`.
template <class Kernel>
cudaError_t launch_kernel(const Kernel& kernel, Geometry geometry, cudaStream_t stream);

/// The place in a batch from which element `index` of a gathered batch comes.
struct GatherMap {
  /// A null list stands for 0, 1, 2, and so on.
  const int *matrices, *elements;
  Index source_size, gathered_size;

  constexpr Index operator()(Index index) const {
    const Index k = index / gathered_size, e = index % gathered_size;
    return (matrices != nullptr ? matrices[k] : k) * source_size + (elements != nullptr ? elements[e] : e);
  }
};

template <class T>
void gather_elements(const T* source, GatherMap map, Index count, T* out, cudaStream_t stream);

}  // namespace eegsweep::kernels::cuda
