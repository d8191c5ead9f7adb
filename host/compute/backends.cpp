#include "host/compute/backends.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "host/config/input_error.hpp"
#include "host/plan/memory.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/reference_backend.hpp"

namespace eegsweep::host {

using kernels::Gpu;

std::unique_ptr<kernels::Backend> cpu_backend(kernels::Precision precision) {
  const char* asked = std::getenv("EEGSWEEP_SIMD");
  const std::string set = asked != nullptr ? asked : "";
  const std::vector<std::string> supported = kernels::supported_instruction_sets();
  if (!set.empty() && std::ranges::count(supported, set) == 0) {
    throw InputError(
        fmt::format("EEGSWEEP_SIMD is \"{}\", but this processor has {}; unset it or name one of those", set,
                    fmt::join(supported, ", ")));
  }
  return kernels::make_cpu_backend(precision, set);
}

std::string describe(const kernels::GpuSurvey& survey) {
  std::vector<std::string> entries;
  entries.reserve(survey.gpus.size());
  for (const Gpu& gpu : survey.gpus) {
    entries.push_back(fmt::format("device {} is {}, {}{}", gpu.number, gpu.name,
                                  format_bytes(static_cast<double>(gpu.memory_bytes)),
                                  gpu.obstacle.empty() ? "" : ", but " + gpu.obstacle));
  }
  return entries.empty() ? survey.obstacle : fmt::format("{}", fmt::join(entries, "; "));
}

std::unique_ptr<kernels::Backend> backend_without_gpu(const BackendRequest& request) {
  if (request.device && request.name != "auto" && request.name != "cuda") {
    throw InputError(fmt::format(
        "--device picks a GPU, which --backend {} does not use; leave one of them out", request.name));
  }
  if (request.name == "cpu") return cpu_backend(request.precision);
  if (request.name == "reference") {
    if (request.precision != kernels::Precision::float64)
      throw InputError("the reference back end works in float64 only; leave out --precision");
    return kernels::make_reference_backend();
  }
  return nullptr;
}

std::vector<int> allowed_gpus(const BackendRequest& request, const kernels::GpuSurvey& survey) {
  std::vector<int> usable;
  for (const Gpu& gpu : survey.gpus) {
    if (gpu.obstacle.empty() && request.device.value_or(gpu.number) == gpu.number)
      usable.push_back(gpu.number);
  }
  if (!usable.empty()) return usable;
  if (request.device)
    throw InputError(fmt::format("--device {} is no usable GPU: {}; name one that is, or use --backend cpu",
                                 *request.device, describe(survey)));
  if (request.name == "cuda")
    throw InputError(
        fmt::format("--backend cuda needs a usable GPU, and {}; use --backend cpu", describe(survey)));
  return {};
}

}  // namespace eegsweep::host
