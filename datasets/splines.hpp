#pragma once

// Spherical splines (Perrin et al. 1989), with MNE's stiffness, number of terms and regularisation.

#include "datasets/montage.hpp"

namespace eegsweep::datasets {

constexpr double kSplineRegularisation = 1e-5;

/// What a spline at one electrode adds to the potential at another, and to its surface Laplacian.
struct SplineValues {
  double potential = 0;
  double laplacian = 0;
};

SplineValues spline_between(const Position& a, const Position& b);

}  // namespace eegsweep::datasets
