#pragma once

#include <vector>

#include "host/learning/iteration.hpp"
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

struct Exemplars {
  /// Ascending.
  std::vector<int> items;
  Status status = Status::ok;
};

/// The items that best stand for all others (Frey & Dueck 2007). The diagonal of `similarity` holds each
/// item's preference. As in scikit-learn, it has converged once the exemplars have stood for 15 steps. The
/// damping is 0.5, and after 100 steps 0.9, which ends oscillations.
Exemplars affinity_propagation(const Matrix& similarity, int max_steps);

}  // namespace eegsweep::host
