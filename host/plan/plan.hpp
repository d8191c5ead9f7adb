#pragma once

#include "host/plan/study.hpp"

namespace eegsweep::host {

/// What a run may use.
struct Resources {
  int threads = 1;
  /// Bytes.
  double memory = 0;
  kernels::Capacity backend = {};
  /// How many back ends take the jobs, each with this memory.
  int devices = 1;

  /// How many jobs may run at once.
  int most_workers() const { return backend.callers > 0 ? std::min(threads, backend.callers) : threads; }
};

/// Some configurations on one cohort.
struct Part {
  const Population* population = nullptr;
  /// Ascending.
  std::vector<int> configurations;
};

/// What one worker takes from the samples to the scores. Equal stages within it are computed once.
struct Job {
  std::vector<Part> parts;
  /// How much of its folds it works on at a time.
  double chunk_bytes = 0;
  double fold_bytes = 0;
  /// Of one more session in hand; zero if no cohort has several.
  double session_bytes = 0;
  double peak_bytes = 0;
};

/// All the work of a study, cut so that `workers` jobs at once stay within the memory budget.
struct Plan {
  std::vector<Job> jobs;
  int workers = 1;
  /// How many of a cohort's sessions a job reads and filters side by side.
  int sessions_at_once = 1;
  /// How many configurations may be trained side by side, each as a job of its own, once the jobs are done.
  int trainings_at_once = 1;
  /// How much signal is filtered in one call.
  double batch_bytes = 0;
  /// How much of the source subjects' mean matrices is kept from one job to the next.
  double source_cache_bytes = 0;
  /// An estimate, with all workers busy.
  double peak_bytes = 0;
};

/// The configurations in families that are joined by the filters they share.
std::vector<std::vector<int>> families_of(const Study& study);

/// Cuts the study into jobs that fit the memory, keeping configurations that share a filter together.
/// Refuses a configuration that cannot fit even alone.
Plan make_plan(const Study& study, const Resources& resources);

}  // namespace eegsweep::host
