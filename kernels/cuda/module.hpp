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
  /// The same in every process, whatever number each of them gives the GPU.
  std::string uuid = {};
  /// Whether this process had a context on it at the survey. Another library, such as PyTorch, may own that.
  bool had_context = false;
};

struct GpuSurvey {
  std::vector<Gpu> gpus;
  /// Why there are none.
  std::string obstacle;
  /// The versions of the toolkit and the driver, and the file of cuSOLVER.
  std::string software;
  /// Whether the machine has a driver, and the obstacle lies in the software.
  bool is_broken = false;
};

struct CudaOptions {
  int device = 0;
  Precision precision = Precision::float64;
  /// Uses cuBLAS and cuSOLVER wherever they could replace an own kernel, for benchmarks.
  bool vendor_only = false;
  /// The processes that divide the GPU's free memory.
  int sharers = 1;
};

/// What cuSOLVER's batched eigensolver answers for matrices of one order, with eigenvectors.
struct SolverLimits {
  std::string routine;
  /// The largest batch whose workspace it agrees to size, and the largest that the back end would try.
  Index accepted_batch = 0, tried_batch = 0;
  /// For a batch of `kSampleBatch`.
  Index device_bytes = 0, host_bytes = 0;

  static constexpr Index kSampleBatch = 256;
};

/// The best that a GPU was measured to do.
struct PeakRates {
  /// In a large product by cuBLAS, where a multiply-add counts as two.
  double operations_per_second = 0;
  /// Read and written, in a large copy within the device.
  double bytes_per_second = 0;
};

struct CudaModule {
  const char* version;
  GpuSurvey (*survey)();
  std::unique_ptr<Backend> (*make_backend)(const CudaOptions&);
  void (*close_context)(int device);
  SolverLimits (*solver_limits)(const CudaOptions&, Index n);
  PeakRates (*peak_rates)(const CudaOptions&);
};

/// Why there can be no GPU, where that shows without loading the module, which is large; or else empty.
std::string obstacle_before_loading();

/// Loads the module if there is a driver, and lists the GPUs. It opens no context. The variable
/// EEGSWEEP_CUDA_MODULE names another file than the one beside the program.
GpuSurvey survey_gpus();

// These are for a usable GPU of the survey.

std::unique_ptr<Backend> make_cuda_backend(const CudaOptions& options);
/// Gives up a GPU that was tried and is not wanted, since its context holds hundreds of megabytes. It leaves
/// a context that the survey found open, or that a back end still uses.
void release_gpu(const Gpu& gpu);
SolverLimits solver_limits_of(const CudaOptions& options, Index n);
PeakRates peak_rates_of(const CudaOptions& options);

}  // namespace eegsweep::kernels

/// The module's one exported function.
extern "C" __attribute__((visibility("default"))) const eegsweep::kernels::CudaModule* eegsweep_cuda_module();
