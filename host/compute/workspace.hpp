#pragma once

#include "host/compute/session_signals.hpp"
#include "host/compute/source_subjects.hpp"
#include "host/evaluation/parameters.hpp"
#include "host/plan/plan.hpp"

namespace eegsweep::host {

/// All that computing a study on a back end needs beside the study. It must outlive neither.
struct Workspace {
  Workspace(const Study& study, const Plan& plan, kernels::Backend& backend)
      : source_subjects(study, plan.source_cache_bytes),
        context{backend,
                inner_folds_of(study.sweep().evaluation),
                plan.batch_bytes,
                &source_subjects,
                plan.sessions_at_once,
                &study.sweep().models} {}

  SourceSubjects source_subjects;
  Context context;
  SessionCache sessions;
  /// For the thread that made the workspace. Each other thread needs a loader of its own.
  SessionLoader loader{sessions};
};

}  // namespace eegsweep::host
