#pragma once

#include "host/compute/stage_clock.hpp"
#include "host/config/outside_model.hpp"
#include "host/evaluation/split.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/fold_tables.hpp"

namespace eegsweep::host {

class SourceSubjects;

/// What all the jobs of a run share.
struct Context {
  kernels::Backend& backend;
  InnerFolds inner;
  /// How much signal is filtered in one call.
  double batch_bytes = 0;
  /// Without one, methods find nothing to borrow.
  SourceSubjects* source_subjects = nullptr;
  /// See `Plan`.
  int sessions_at_once = 1;
  const OutsideModels* models = nullptr;
  StageClock clock = {};
  /// Folds times pipelines: all that were fitted, and those of which a device had the `whole` share or a
  /// `part`.
  std::atomic<kernels::Index> fits = 0, fits_on_device = 0, fits_partly_on_device = 0;

  const kernels::Learner& learner() const { return kernels::learner_of(backend); }

  /// Runs work that calls the back end, and books its time.
  void run(Stage stage, const std::function<void()>& work) { clock.add(stage, backend.timed(work)); }
  /// The same without waiting for the work, whose results only this thread may then use.
  void queue(Stage stage, const std::function<void()>& work) {
    backend.time_later(work, clock.shared(stage));
  }
  /// Runs or queues work on the way to tables in that memory.
  void run(Stage stage, kernels::Memory memory, const std::function<void()>& work) {
    memory == kernels::Memory::main ? run(stage, work) : queue(stage, work);
  }
  /// Books the time of work on tables in that memory.
  void time(Stage stage, kernels::Memory memory, const std::function<void()>& work) {
    if (memory == kernels::Memory::device) return queue(stage, work);
    const StageClock::Scope scope(clock, stage);
    work();
  }
};

}  // namespace eegsweep::host
