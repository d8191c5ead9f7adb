#pragma once

// Spherical splines (Perrin et al. 1989), with MNE's stiffness, number of terms and regularisation.

#include <span>

#include "datasets/montage.hpp"
#include "datasets/recording.hpp"

namespace eegsweep::datasets {

constexpr double kSplineRegularisation = 1e-5;

/// What a spline at one electrode adds to the potential at another, and to its surface Laplacian.
struct SplineValues {
  double potential = 0;
  double laplacian = 0;
};

SplineValues spline_between(const Position& a, const Position& b);

/// Makes the channels at these places EEG that is interpolated from the recording's other `live_channels`.
/// Each must have a name of the 10-5 system. Refuses a recording with fewer than three such other channels.
void interpolate_channels(std::span<const int> bad, Recording& recording);

}  // namespace eegsweep::datasets
