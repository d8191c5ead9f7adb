#pragma once

#include "host/compute/backends.hpp"
#include "host/plan/study.hpp"
#include "host/run/team.hpp"

namespace eegsweep::host {

/// The GPU that one rank of a job takes.
struct GpuTurn {
  int device = 0;
  /// The ranks that take it, this one included.
  int sharers = 1;
};

/// The ranks of a machine take the GPUs that each can see in turn, and find out which of them have the same
/// one. Every rank must call it. Nothing for a process that is alone, or has no GPU.
std::optional<GpuTurn> agree_on_gpus(const BackendRequest& request, Team& team);

/// What a back end is chosen for.
struct Purpose {
  int threads = 1;
  /// Each GPU needs a thread, and only a sweep can use several.
  int most_gpus = 1;
  /// All ranks of a job need one kind of back end, so none that has a GPU may turn to its CPU.
  std::optional<GpuTurn> turn = {};
  /// The work that "auto" measures. Without any it stays on the CPU, unless it `prefers_gpu`.
  std::vector<const Study*> studies = {};
  bool prefers_gpu = false;
  /// Where the sweep's results go, if anywhere.
  std::filesystem::path folder = {};
};

struct BackendChoice {
  /// The CPU, or some GPUs that have passed their self-test, with the most free memory first.
  std::vector<std::unique_ptr<kernels::Backend>> backends;
  /// Why; empty if there was no choice to make.
  std::string reason;
};

/// Only "auto" ever puts the CPU in the place of a GPU, and its reason then says so.
BackendChoice choose_backends(const BackendRequest& request, const Purpose& purpose);

}  // namespace eegsweep::host
