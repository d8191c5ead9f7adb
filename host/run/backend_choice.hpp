#pragma once

#include "host/compute/backends.hpp"
#include "host/plan/study.hpp"
#include "host/run/team.hpp"

namespace eegsweep::host {

/// What a back end is chosen for.
struct Purpose {
  int threads = 1;
  /// This process among the ranks of its machine, which take the GPUs in turn.
  Team::Place local = {};
  /// All ranks of a job need one kind of back end, so none may turn to its CPU.
  bool has_other_ranks = false;
  /// Null for work other than a sweep, which gets one GPU and no measurement.
  const Study* study = nullptr;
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
