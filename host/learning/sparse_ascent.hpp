#pragma once

// Spatial filters under an L1 penalty.

#include "host/learning/ascent.hpp"

namespace eegsweep::host {

/// Filters, in rows on the channels, that maximise a merit less an L1 penalty on each.
struct SparseProblem {
  /// Of rows W with W S Wᵀ = I.
  Objective merit;
  /// S.
  Matrix total;
  double weight = 0;
  /// Whether the penalty is ‖w‖₁ / ‖w‖₂, and not ‖w‖₁.
  bool is_ratio = true;
  /// Each filter must be orthogonal to these rows.
  Matrix orthogonal_to = {};
};

/// Climbs from `start`, which it returns as it is if the weight is zero. Weights under a thousandth of a
/// filter's largest end as zero, and so do those of a channel that only repeats others. `max_steps` bounds
/// each of its climbs.
Ascent ascend_sparsely(const SparseProblem& problem, const Matrix& start, int max_steps);

/// Climbs √(wᵀAw) - wᵀSw / 2 - Σ costs_j |w_j| from the column `start`. Each round replaces the root by its
/// tangent, and takes coordinate steps on the Lasso problem that remains.
Ascent sparse_filter(const Matrix& a, const Matrix& s, const Vector& costs, const Vector& start,
                     int max_steps);

}  // namespace eegsweep::host
