#include "kernels/cuda/module.hpp"
#include "tests/support/backends.hpp"

namespace eegsweep::testing {

std::vector<BackendUnderTest> backends_under_test() {
  const auto maker = [](kernels::Precision precision) {
    return [=]() -> std::unique_ptr<kernels::Backend> {
      for (const kernels::Gpu& gpu : kernels::survey_gpus().gpus) {
        if (gpu.obstacle.empty()) return kernels::make_cuda_backend({gpu.number, precision});
      }
      return nullptr;
    };
  };
  return {{"gpu_float64", maker(kernels::Precision::float64)},
          {"gpu_float32", maker(kernels::Precision::float32)}};
}

}  // namespace eegsweep::testing
