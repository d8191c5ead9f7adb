#pragma once

#include <span>

#include "host/learning/ascent.hpp"

namespace eegsweep::host {

/// One subject's part in a filter that several learn together.
struct FilterTask {
  /// The means of the filter's own side and of the other.
  Matrix own, other;
  /// Rows that span the filters which it may have.
  Matrix basis;
  /// λ₁ and λ₂, of which the second must be positive.
  double shared_penalty, penalty;
};

/// The filters wₛ = w₀ + vₛ, one row for each task, at a maximum of Σ wₛᵀAₛwₛ / (wₛᵀBₛwₛ + λ₁‖w₀‖² + λ₂‖vₛ‖²)
/// (Devlaminck et al. 2011). For a given w₀ each task's best filter has a closed form, so only w₀ is climbed.
Ascent shared_filters(std::span<const FilterTask> tasks, int max_steps);

}  // namespace eegsweep::host
