#pragma once

// Surface Laplacians, as matrices from the channels to as many signals.

#include <vector>
#include "datasets/montage.hpp"
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// The `count` others nearest to one, or all if there are fewer. Of equally near ones the earlier counts.
std::vector<int> nearest_electrodes(std::span<const datasets::Position> positions, int centre, int count);

/// Each channel less the mean of its `neighbours` nearest.
Matrix neighbour_laplacian(std::span<const datasets::Position> positions, int neighbours);

/// The current source density on the unit sphere, from spherical splines (Perrin et al. 1989), with the
/// defaults of MNE: a stiffness of 4, 50 Legendre terms, and a regularisation of 10⁻⁵.
Matrix spline_laplacian(std::span<const datasets::Position> positions);

}  // namespace eegsweep::host
