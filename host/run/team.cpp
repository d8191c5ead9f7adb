#include "host/run/team.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <filesystem>
#include <vector>

#include "host/config/input_error.hpp"
#include "kernels/module_path.hpp"

namespace eegsweep::host {
namespace {

bool is_launched_with_others() {
  return std::ranges::any_of(std::vector{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"},
                             [](const char* name) {
                               const char* size = std::getenv(name);
                               return size != nullptr && std::strtol(size, nullptr, 10) > 1;
                             });
}

/// Whether the launcher is Open MPI's or MPICH's own, or speaks PMIx. Under any other, such as a plain srun,
/// starting MPI may abort the process.
bool launcher_serves_mpi() {
  return std::ranges::any_of(std::vector{"OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "PMIX_RANK"},
                             [](const char* name) { return std::getenv(name) != nullptr; });
}

}  // namespace

void Team::together(const std::function<void()>& work) {
  std::exception_ptr failure;
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  std::vector<double> failed(place().size);
  failed[place().rank] = failure ? 1 : 0;
  sum(failed);
  const auto first = std::ranges::find(failed, 1);
  if (first == failed.end()) return;
  leave();
  if (first - failed.begin() == place().rank) std::rethrow_exception(failure);
  throw FailedElsewhere();
}

Team& join_team(const std::string& shard) {
  static Team alone;
  if (!is_launched_with_others()) return alone;
  if (!shard.empty() && !launcher_serves_mpi()) return alone;
  // MPI is a module, so that the program neither needs it nor pays for loading it.
  void* library = dlopen(kernels::module_path("libeegsweep_mpi.so").c_str(), RTLD_NOW | RTLD_GLOBAL);
  void* entry = library != nullptr ? dlsym(library, "eegsweep_mpi_team") : nullptr;
  if (entry == nullptr && !shard.empty()) return alone;
  if (entry == nullptr) {
    throw InputError(std::string("several ranks were started, but MPI support cannot be loaded (") +
                     dlerror() + "); load or install Open MPI, and build again if need be, or use --shard");
  }
  Team& team = *reinterpret_cast<decltype(&eegsweep_mpi_team)>(entry)();
  std::string first_shard = shard;
  team.broadcast(first_shard);
  double differing = first_shard != shard ? 1 : 0;
  team.sum({&differing, 1});
  if (differing == 0) return team;
  team.leave();
  return alone;
}

}  // namespace eegsweep::host
