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

Resources resources_of(const kernels::Backend& smallest, int count, int threads, double memory) {
  kernels::Capacity least = smallest.capacity();
  least.callers = std::min(least.callers, threads / count);
  return {threads, memory / count, least, count};
}

Hardware::Hardware(const HardwareOptions& options, const Team& team)
    : request_(options.backend),
      purpose_{.threads = threads_for(options, team.local_place().size)},
      memory_(memory_for(options, team.local_place().size)) {
  // Only to refuse it before any recording is read.
  if (backend_without_gpu(request_)) return;
  if (request_.demands_gpu()) {
    allowed_gpus(request_, kernels::survey_gpus());
  } else {
    cpu_backend(request_.precision);
  }
}

void Hardware::choose_for_sweeps(std::vector<const Study*> studies, const std::filesystem::path& folder) {
  Purpose purpose = purpose_;
  purpose.most_gpus = threads();
  purpose.studies = std::move(studies);
  purpose.folder = folder;
  choice_ = choose_backends(request_, purpose);
}

void Hardware::choose_for_training(const Study& study) {
  Purpose purpose = purpose_;
  purpose.studies = {&study};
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
  return resources_of(*choice().backends.back(), static_cast<int>(choice().backends.size()), threads(),
                      memory_);
}

std::string Hardware::description() const {
  std::vector<std::string> names;
  for (const auto& backend : choice().backends) names.push_back(backend->description());
  return fmt::format("Back end: {}, {}, {} thread{}{}", fmt::join(names, " and "),
                     name_of(request_.precision), threads(), threads() == 1 ? "" : "s",
                     choice().reason.empty() ? "" : " (" + choice().reason + ")");
}

}  // namespace eegsweep::host
