#pragma once

#include "kernels/cuda/module.hpp"
#include "tests/emulator/emulator.hpp"

namespace eegsweep::testing {

/// The CUDA back end on an emulator with these settings, which hold until the next call.
inline std::unique_ptr<kernels::Backend> emulated_backend(const emulator::Settings& settings,
                                                          const kernels::CudaOptions& options = {}) {
  emulator::settings() = settings;
  return eegsweep_cuda_module()->make_backend(options);
}

}  // namespace eegsweep::testing
