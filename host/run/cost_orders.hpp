#pragma once

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// The highest powers of a size in training, and in classifying one trial.
struct Exponents {
  int training, latency;
};

/// What the count of a method's operations grows with. Both leave out selection, inner folds, and the number
/// of iterations.
struct CostOrders {
  /// As "O(N n² T + n³)", in n channels, T samples, N training trials, B bands, m spatial filters and F
  /// features.
  std::string training, latency;
  Exponents of_channels, of_trials;
};

CostOrders orders_of(const Configuration& configuration, const Pipeline& pipeline);

}  // namespace eegsweep::host
