#pragma once

#include <cuda_runtime_api.h>

#include <stdexcept>
#include <string>

namespace eegsweep::kernels::cuda {

[[noreturn]] inline void fail(const char* call, const std::string& cause) {
  throw std::runtime_error(std::string("the GPU failed in ") + call + ": " + cause +
                           "; run `eegsweep selftest` and report its output, or use --backend cpu");
}

inline void check(cudaError_t status, const char* call) {
  if (status == cudaErrorMemoryAllocation) {
    throw std::runtime_error(
        "the GPU is out of memory; close other programs that use it, or give a smaller --memory");
  }
  if (status != cudaSuccess) fail(call, cudaGetErrorString(status));
}

}  // namespace eegsweep::kernels::cuda
