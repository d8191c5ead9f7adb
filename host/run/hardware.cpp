#include "host/run/hardware.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "host/compute/selftest.hpp"
#include "host/plan/memory.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

Resources resources_for(const HardwareOptions& options, const kernels::Backend& backend, int ranks) {
  const auto memory = options.memory.empty() ? default_memory_budget() / ranks : parse_bytes(options.memory);
  if (!memory)
    throw InputError(fmt::format("--memory {} is not a size; write it as in 512MiB or 8GiB", options.memory));
  const int cores = std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / ranks, 1,
                               kernels::available_threads());
  return {options.threads > 0 ? options.threads : cores, *memory, backend.capacity()};
}

BackendRequest for_rank(BackendRequest request, Team::Place local) {
  if (local.size > 1) request.local_rank = local.rank;
  return request;
}

/// A wrong driver, toolkit or board must not pass its numbers off as results.
void check_gpu(kernels::Backend& backend) {
  const std::vector<std::string> failures = self_test(backend, true).failures;
  if (failures.empty()) return;
  throw std::runtime_error(
      fmt::format("{} failed its self-test, so nothing was computed: {}. Report the output of `eegsweep "
                  "selftest`, and use --backend cpu meanwhile",
                  backend.description(), failures.front()));
}

}  // namespace

Hardware::Hardware(const HardwareOptions& options, Team::Place local)
    : choice_(choose_backend(for_rank(options.backend, local))),
      resources_(resources_for(options, *choice_.backend, local.size)) {}

std::string Hardware::description() const {
  return fmt::format("Back end: {}, {}, {} thread{}{}", choice_.backend->description(),
                     name_of(choice_.backend->precision()), resources_.threads,
                     resources_.threads == 1 ? "" : "s",
                     choice_.reason.empty() ? "" : " (" + choice_.reason + ")");
}

kernels::Backend& Hardware::checked_backend() const {
  if (resources_.backend.device_bytes > 0) std::call_once(checked_, check_gpu, *choice_.backend);
  return *choice_.backend;
}

}  // namespace eegsweep::host
