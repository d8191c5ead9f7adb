#pragma once

// Methods that keep their channels get singular matrices after an average reference. If all of them lack the
// same directions, adding the projector N on those makes them positive definite, and changes nothing within
// their rank: means become M + N, whiteners M^-½ + N, and distances stay as they are.

#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// A copy of the groups' members, in order, in which each has its group's null space filled.
struct FilledGroups {
  FilledGroups(kernels::Backend& backend, kernels::ConstBatchView source,
               const kernels::Groups& source_groups);

  kernels::Batch matrices;
  kernels::Groups groups;
  /// If not, the matrices are singular for another reason, and the copy is no better.
  bool has_filled_any = false;
};

}  // namespace eegsweep::host
