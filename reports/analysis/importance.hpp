#pragma once

#include <span>

#include "reports/analysis/standings.hpp"

namespace eegsweep::reports {

/// One parameter of a method, or the interaction of two.
struct Effect {
  std::string name;
  /// Of the variance among the configurations' mean scores.
  double share;
  /// From its most helpful value to its least; for an interaction, beyond what the two give apart.
  double range;
  /// Whether the subjects agree on it, by flips of their signs; NaN with one subject.
  double p;
};

/// A functional analysis of variance of the grid (Hutter et al. 2014), by falling share. `members` are one
/// method's configurations, and have every subject. Two parameters interact only if all pairs of their values
/// were tried.
std::vector<Effect> parameter_effects(const Standings& standings, std::span<const Standing* const> members);

}  // namespace eegsweep::reports
