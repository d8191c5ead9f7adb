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
  /// Of a process that shares its machine with others of a job. They take the usable GPUs in turn.
  std::optional<int> local_rank = {};
};

struct ChosenBackend {
  std::unique_ptr<kernels::Backend> backend;
  /// Why it was chosen; empty if there was no choice to make.
  std::string reason;
};

/// Each GPU, or why there is none.
std::string describe(const kernels::GpuSurvey& survey);

/// Refuses a back end that cannot run here; it never puts another in its place.
ChosenBackend choose_backend(const BackendRequest& request);

}  // namespace eegsweep::host
