#pragma once

#include <memory>
#include <optional>
#include <string>

#include "kernels/cuda/module.hpp"

namespace eegsweep::host {

/// The flags --backend, --precision and --device.
struct BackendRequest {
  /// "auto", "cpu", "cuda" or "reference".
  std::string name = "auto";
  kernels::Precision precision = kernels::Precision::float64;
  std::optional<int> device = {};

  bool demands_gpu() const { return name == "cuda" || device.has_value(); }
};

/// With the instructions that EEGSWEEP_SIMD names, or else the widest.
std::unique_ptr<kernels::Backend> cpu_backend(kernels::Precision precision);

/// The back end of a request that can involve no GPU, or else null.
std::unique_ptr<kernels::Backend> backend_without_gpu(const BackendRequest& request);

/// Each GPU, or why there is none.
std::string describe(const kernels::GpuSurvey& survey);

/// The numbers of the usable GPUs that the request allows. Refuses one that demands a GPU and has none.
std::vector<int> allowed_gpus(const BackendRequest& request, const kernels::GpuSurvey& survey);

}  // namespace eegsweep::host
