#pragma once

#include "host/plan/backlog.hpp"

namespace eegsweep::host {

struct Forecast {
  /// Of `run_study`.
  double seconds = 0;
  /// False if the probe ended before it had tried every method.
  bool is_complete = true;
};

/// How long the backlog would take, with its report. It computes a little of each kind of job, which takes a
/// second or two unless single fits take longer, and stores nothing.
Forecast forecast(const Study& study, const Plan& plan, const Resources& resources, const Backlog& backlog,
                  kernels::Backend& backend);

/// What earlier runs in the folder have left to do.
Backlog backlog_in(const std::filesystem::path& folder, const Study& study, const kernels::Backend& backend);

}  // namespace eegsweep::host
