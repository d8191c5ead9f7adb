#pragma once

#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// Trials after spatial filters that each have spectral weights, which no congruence can give.
struct ShapedTrials {
  /// `problem` holds its spatial filters, and `weights` has a row for each.
  ShapedTrials(const Problem& problem, const Matrix& weights, bool with_signals);

  /// One for each of the problem's matrices; zero for the trials that its split does not use.
  std::vector<Matrix> matrices;
  TrialSignals signals;
};

}  // namespace eegsweep::host
