#pragma once

// What a study needs beside its jobs, in bytes. The constants in these estimates were measured.

#include "host/plan/study.hpp"

namespace eegsweep::host {

/// Of one process.
struct Bookkeeping {
  /// The configurations, the trials, the folds and the rows, which are held throughout.
  double held = 0;
  /// What a worker needs to write an evaluation's rows.
  double writing = 0;
  /// What the report needs on top of `held`, once the jobs have ended.
  double report = 0;
};

Bookkeeping bookkeeping_of(const Study& study, int threads);

/// Of the result folder once the run has ended.
double folder_bytes(const Study& study);
/// What the journal adds to that until then.
double journal_bytes(const Study& study);

}  // namespace eegsweep::host
