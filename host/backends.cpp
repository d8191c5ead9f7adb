#include "host/backends.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "host/input_error.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/reference_backend.hpp"

namespace eegsweep::host {
namespace {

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

}  // namespace

ChosenBackend choose_backend(const BackendRequest& request) {
  if (request.name == "cuda") throw InputError("this build has no CUDA back end; use --backend cpu");
  if (request.name != "reference") return {cpu_backend(request.precision), ""};
  if (request.precision != kernels::Precision::float64)
    throw InputError("the reference back end works in float64 only; leave out --precision");
  return {kernels::make_reference_backend(), ""};
}

}  // namespace eegsweep::host
