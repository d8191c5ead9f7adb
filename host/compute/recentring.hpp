#pragma once

#include <deque>

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// A copy of each problem's trials in which every domain of its split is whitened by the Riemannian mean
/// of that domain's training trials (Zanini et al. 2018).
struct Recentred {
  /// Makes the problems refer to the copies. `specs` says of each whether its traces must be 1 again.
  Recentred(kernels::Backend& backend, kernels::ConstBatchView source, std::span<Problem> problems,
            std::span<const CovarianceSpec* const> specs);

  kernels::Batch matrices;
  std::deque<TrialSignals> signals;
  /// One for each problem.
  std::vector<const Fault*> faults;
};

}  // namespace eegsweep::host
