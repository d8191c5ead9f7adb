#pragma once

#include <span>

#include "datasets/montage.hpp"
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// A ball of cortex below an electrode, in units of the head's radius.
struct Region {
  datasets::Position electrode;
  double depth, radius;
};

/// Electrodes × dipoles: the potentials of radial dipoles on a grid within the region, in a boundless
/// conductor. A dipole at r gives the electrode at e the gain r̂ᵀ(e - r) / ‖e - r‖³. A radius of zero has one
/// dipole.
Matrix region_gains(std::span<const datasets::Position> electrodes, Region region);

}  // namespace eegsweep::host
