#include "host/compute/backends.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "host/config/input_error.hpp"
#include "host/plan/memory.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/reference_backend.hpp"

namespace eegsweep::host {
namespace {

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

/// The GPU asked for, or else the usable one with the most memory. Null if there is none.
const Gpu* pick_gpu(const kernels::GpuSurvey& survey, std::optional<int> number) {
  const Gpu* best = nullptr;
  for (const Gpu& gpu : survey.gpus) {
    if (!gpu.obstacle.empty() || number.value_or(gpu.number) != gpu.number) continue;
    if (best == nullptr || gpu.memory_bytes > best->memory_bytes) best = &gpu;
  }
  return best;
}

}  // namespace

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

ChosenBackend choose_backend(const BackendRequest& request) {
  if (request.device && request.name != "auto" && request.name != "cuda") {
    throw InputError(fmt::format(
        "--device picks a GPU, which --backend {} does not use; leave one of them out", request.name));
  }
  if (request.name == "cpu") return {cpu_backend(request.precision), ""};
  if (request.name == "reference") {
    if (request.precision != kernels::Precision::float64)
      throw InputError("the reference back end works in float64 only; leave out --precision");
    return {kernels::make_reference_backend(), ""};
  }
  const kernels::GpuSurvey survey = kernels::survey_gpus();
  std::vector<int> usable;
  for (const Gpu& gpu : survey.gpus) {
    if (gpu.obstacle.empty()) usable.push_back(gpu.number);
  }
  const bool in_turn = !request.device && request.local_rank && !usable.empty();
  if (const Gpu* gpu =
          pick_gpu(survey, in_turn ? usable[*request.local_rank % usable.size()] : request.device)) {
    const char* why = request.device ? "as --device asks"
                      : in_turn      ? "by this process's rank"
                                     : "the usable GPU with the most memory";
    return {kernels::make_cuda_backend({gpu->number, request.precision}),
            fmt::format("device {}, {}", gpu->number, why)};
  }
  if (request.device)
    throw InputError(fmt::format("--device {} is no usable GPU: {}; name one that is, or use --backend cpu",
                                 *request.device, describe(survey)));
  if (request.name == "cuda")
    throw InputError(
        fmt::format("--backend cuda needs a usable GPU, and {}; use --backend cpu", describe(survey)));
  return {cpu_backend(request.precision), "no usable GPU: " + describe(survey)};
}

}  // namespace eegsweep::host
