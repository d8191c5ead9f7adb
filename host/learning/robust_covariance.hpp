#pragma once

#include <cstdint>
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

enum class RobustEstimator : std::uint8_t { tyler, huber };

/// An M-estimate of the scatter of centred samples, channels × samples, by the fixed-point iteration from
/// their covariance. Its weights and its end, at a change of 1% or after 50 steps, are those of pyRiemann.
/// Samples that have lost rank are estimated within it, and Tyler's has that rank as its trace. Nothing if
/// there are too few of them, or they are silent or not finite. A step costs O(n² T).
std::optional<Matrix> robust_covariance(const Matrix& samples, RobustEstimator estimator);

}  // namespace eegsweep::host
