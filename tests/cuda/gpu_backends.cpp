#include "kernels/cuda/module.hpp"
#include "tests/support/backends.hpp"

namespace eegsweep::testing {
namespace {

/// Null only if the machine has no GPU, or the build declined CUDA. A skip must not hide a module that fails
/// to load.
std::unique_ptr<kernels::Backend> first_usable_gpu(kernels::CudaOptions options) {
  const kernels::GpuSurvey survey = kernels::survey_gpus();
  if (survey.is_broken && EEGSWEEP_CUDA_DECLINED == 0) {
    throw std::runtime_error("there is an NVIDIA driver, but " + survey.obstacle +
                             "; mend that, or set EEGSWEEP_CMAKE_FLAGS=-DEEGSWEEP_CUDA=OFF");
  }
  for (const kernels::Gpu& gpu : survey.gpus) {
    options.device = gpu.number;
    if (gpu.obstacle.empty()) return kernels::make_cuda_backend(options);
  }
  return nullptr;
}

BackendUnderTest gpu_under_test(kernels::CudaOptions options) {
  return {.name = std::string(options.vendor_only ? "gpu_vendor_only_" : "gpu_") + name_of(options.precision),
          .make = [options] { return first_usable_gpu(options); },
          .repeats_bits = false,
          .large_batch = 20'000};
}

}  // namespace

std::vector<BackendUnderTest> backends_under_test() {
  std::vector<BackendUnderTest> all;
  for (const auto precision : {kernels::Precision::float64, kernels::Precision::float32}) {
    all.push_back(gpu_under_test({.precision = precision}));
    all.push_back(gpu_under_test({.precision = precision, .vendor_only = true}));
  }
  return all;
}

}  // namespace eegsweep::testing
