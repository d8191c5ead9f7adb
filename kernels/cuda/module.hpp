#pragma once

// The CUDA back end is a module that is loaded on demand. Merely linking cuBLAS and cuSOLVER would slow
// every start, and keep the program from starting where they are missing.

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

struct Gpu {
  int number = 0;
  std::string name;
  Index memory_bytes = 0;
  /// Why it cannot be used; empty if it can.
  std::string obstacle;
};

struct GpuSurvey {
  std::vector<Gpu> gpus;
  /// Why there are none.
  std::string obstacle;
  /// The versions of the toolkit and the driver.
  std::string software;
};

struct CudaOptions {
  int device = 0;
  Precision precision = Precision::float64;
  /// Uses cuBLAS and cuSOLVER wherever they could replace an own kernel, for benchmarks.
  bool vendor_only = false;
  /// The processes that divide the GPU's free memory.
  int sharers = 1;
};

struct CudaModule {
  const char* version;
  GpuSurvey (*survey)();
  std::unique_ptr<Backend> (*make_backend)(const CudaOptions&);
};

/// Loads the module if there is a driver, and lists the GPUs. The variable EEGSWEEP_CUDA_MODULE names
/// another file than the one beside the program.
GpuSurvey survey_gpus();

/// For a usable GPU of the survey.
std::unique_ptr<Backend> make_cuda_backend(const CudaOptions& options);

}  // namespace eegsweep::kernels

/// The module's one exported function.
extern "C" __attribute__((visibility("default"))) const eegsweep::kernels::CudaModule* eegsweep_cuda_module();
