#pragma once

#include <cstdint>
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

enum class RobustEstimator : std::uint8_t { tyler, huber };

/// An M-estimate of the scatter of centred samples, channels × samples, by the fixed-point iteration from
/// their covariance. Its weights and its end, at a change of 1% or after 50 steps, are those of pyRiemann.
/// Tyler's has a trace of n. Nothing if the samples lack full rank. A step costs O(n² T).
std::optional<Matrix> robust_covariance(const Matrix& samples, RobustEstimator estimator);

}  // namespace eegsweep::host
