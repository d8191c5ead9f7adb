#pragma once

#include <optional>

#include "host/gpu_report/steps.hpp"

namespace eegsweep::host {

struct GpuReportOptions {
  /// To time in place of the simulated ones.
  std::vector<std::filesystem::path> sweeps;
  std::filesystem::path out = "gpu-report.txt";
  double minutes = 8;
  /// By default the first usable GPU.
  std::optional<int> device;
  bool times_kernels = true;
};

/// Tests and times one GPU, with the most important steps first, and returns the worst outcome. It throws an
/// `InputError` if there is no usable GPU. The caller must not have started any thread, nor used a GPU.
StepOutcome write_gpu_report(const GpuReportOptions& options);

}  // namespace eegsweep::host
