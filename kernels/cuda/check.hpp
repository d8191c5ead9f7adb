#pragma once

#include <cuda_runtime_api.h>

#include <stdexcept>
#include <string>
#include "kernels/backend.hpp"

namespace eegsweep::kernels::cuda {

[[noreturn]] inline void fail(const char* call, const std::string& cause) {
  throw std::runtime_error(std::string("the GPU failed in ") + call + ": " + cause +
                           "; run `eegsweep selftest` and report its output, or use --backend cpu");
}

/// The runtime keeps a failed call's error until someone asks, and a launch, Thrust or a vendor's library
/// would take it for its own. An error that has ruined the context stays, and the next checked call reports
/// it.
inline void forget_last_error() { static_cast<void>(cudaGetLastError()); }

/// For calls that cannot throw, as in releasing something.
inline void ignore(cudaError_t status) {
  if (status != cudaSuccess) forget_last_error();
}

inline void check(cudaError_t status, const char* call) {
  ignore(status);
  if (status == cudaErrorMemoryAllocation) throw OutOfDeviceMemory();
  if (status != cudaSuccess) fail(call, cudaGetErrorString(status));
}

}  // namespace eegsweep::kernels::cuda
