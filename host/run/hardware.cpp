#include "host/run/hardware.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "host/plan/memory.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

double memory_for(const HardwareOptions& options, int ranks) {
  const auto memory = options.memory.empty() ? default_memory_budget() / ranks : parse_bytes(options.memory);
  if (!memory)
    throw InputError(fmt::format("--memory {} is not a size; write it as in 512MiB or 8GiB", options.memory));
  return *memory;
}

int threads_for(const HardwareOptions& options, int ranks) {
  if (options.threads > 0) return options.threads;
  return std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / ranks, 1,
                    kernels::available_threads());
}

}  // namespace

Hardware::Hardware(const HardwareOptions& options, const Team& team)
    : request_(options.backend),
      purpose_{threads_for(options, team.local_place().size), team.local_place(), team.place().size > 1},
      memory_(memory_for(options, team.local_place().size)) {
  // Only to refuse it before any recording is read.
  if (!backend_without_gpu(request_) && allowed_gpus(request_, kernels::survey_gpus()).empty())
    cpu_backend(request_.precision);
}

void Hardware::choose_for(const Study& study, const std::filesystem::path& folder) {
  Purpose purpose = purpose_;
  purpose.study = &study;
  purpose.folder = folder;
  choice_ = choose_backends(request_, purpose);
}

const BackendChoice& Hardware::choice() const {
  const std::scoped_lock lock(choosing_);
  return choice_ ? *choice_ : choice_.emplace(choose_backends(request_, purpose_));
}

std::vector<kernels::Backend*> Hardware::checked_backends() const {
  std::vector<kernels::Backend*> backends;
  for (const auto& backend : choice().backends) backends.push_back(backend.get());
  return backends;
}

Resources Hardware::resources() const {
  const auto count = static_cast<int>(choice().backends.size());
  kernels::Capacity least = choice().backends.back()->capacity();
  least.callers = std::min(least.callers, threads() / count);
  return {threads(), memory_ / count, least, count};
}

std::string Hardware::description() const {
  std::vector<std::string> names;
  for (const auto& backend : choice().backends) names.push_back(backend->description());
  return fmt::format("Back end: {}, {}, {} thread{}{}", fmt::join(names, " and "),
                     name_of(request_.precision), threads(), threads() == 1 ? "" : "s",
                     choice().reason.empty() ? "" : " (" + choice().reason + ")");
}

}  // namespace eegsweep::host
