#include "kernels/cuda/module.hpp"
#include "tests/support/backends.hpp"

namespace eegsweep::testing {
namespace {

/// Null only if the machine has no GPU, or the build declined CUDA. A skip must not hide a module that fails
/// to load.
std::unique_ptr<kernels::Backend> first_usable_gpu(kernels::Precision precision) {
  const kernels::GpuSurvey survey = kernels::survey_gpus();
  if (survey.is_broken && EEGSWEEP_CUDA_DECLINED == 0) {
    throw std::runtime_error("there is an NVIDIA driver, but " + survey.obstacle +
                             "; mend that, or set EEGSWEEP_CMAKE_FLAGS=-DEEGSWEEP_CUDA=OFF");
  }
  for (const kernels::Gpu& gpu : survey.gpus) {
    if (gpu.obstacle.empty()) return kernels::make_cuda_backend({gpu.number, precision});
  }
  return nullptr;
}

BackendUnderTest gpu_under_test(kernels::Precision precision) {
  return {.name = std::string("gpu_") + name_of(precision),
          .make = [precision] { return first_usable_gpu(precision); },
          .repeats_bits = false,
          .large_batch = 20'000};
}

}  // namespace

std::vector<BackendUnderTest> backends_under_test() {
  return {gpu_under_test(kernels::Precision::float64), gpu_under_test(kernels::Precision::float32)};
}

}  // namespace eegsweep::testing
