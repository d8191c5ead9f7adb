#pragma once

// The one optimiser of the iterative methods: limited-memory BFGS to the nearest maximum. It has converged at
// a flat gradient, at a step without gain, or when 40 halvings of a step find none; iteration.hpp has the
// thresholds.

#include <functional>

#include "host/learning/iteration.hpp"
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

struct Slope {
  double value;
  Matrix gradient;
  /// See `Level`.
  double scale = 1;

  void add(double weight, const Slope& other) {
    value += weight * other.value;
    gradient += weight * other.gradient;
    scale += std::abs(weight) * other.scale;
  }
};

using Objective = std::function<Slope(const Matrix&)>;

/// Where a climb ended, and whether that is a maximum.
struct Ascent {
  Matrix point;
  Status status = Status::ok;
};

/// Climbs over orthonormal rows that are also orthogonal to the orthonormal rows of `fixed`.
Ascent ascend(const Objective& objective, const Matrix& start, int max_steps, const Matrix& fixed = {});

/// Climbs without a constraint. The coordinates should be scaled so that a step of length one is a long one.
Ascent ascend_freely(const Objective& objective, const Matrix& start, int max_steps);

/// Gram-Schmidt. NaN if the rows depend on each other.
Matrix orthonormal_rows(const Matrix& rows);

}  // namespace eegsweep::host
