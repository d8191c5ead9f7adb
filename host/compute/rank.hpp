#pragma once

// Finds the directions in which a recording has no signal, as after an average reference or ICA, or
// with a flat or repeated channel. No labels are involved, and only the null space itself is used.

#include <vector>

#include "datasets/recording.hpp"
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// The covariance of some unfiltered `samples` (channels × samples), less the most that the rounding of
/// stored values could explain. It is positive definite if no rank is lost.
Matrix covariance_above_rounding(const Matrix& samples, std::span<const datasets::Channel> channels);

/// Orthonormal rows that span the directions in which each of the covariances is positive. They depend
/// on that subspace alone: a flat channel is simply left out.
Matrix signal_basis(const std::vector<Matrix>& covariances);

}  // namespace eegsweep::host
