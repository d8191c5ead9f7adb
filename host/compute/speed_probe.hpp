#pragma once

#include "host/plan/study.hpp"
#include "kernels/backend.hpp"

namespace eegsweep::host {

/// Roughly how long the back end's kernels would take over the whole study. It times a few folds of the
/// study's costliest kind, on random matrices, which takes a fraction of a second.
double estimated_kernel_seconds(const Study& study, kernels::Backend& backend);

/// Of the work that this estimate counts, the share of the methods that a GPU cannot take to their
/// predictions.
double share_that_needs_the_host(const Study& study);

}  // namespace eegsweep::host
