#pragma once

// The mutual information between several features together and the class: the mean of log₂ p(class | x) /
// p(class), from Gaussian Parzen windows of Silverman's width on the whitened features.

#include <span>

#include "host/learning/ascent.hpp"

namespace eegsweep::host {

/// In bits. `features` has a row for each trial. Time grows with the square of the trials, and memory does
/// not.
double joint_information(const Matrix& features, std::span<const int> labels);

/// The same with its derivatives by the features.
Slope joint_information_slope(const Matrix& features, std::span<const int> labels);

/// The same where no trial counts in its own density, so that a useless feature adds nothing.
double held_out_information(const Matrix& features, std::span<const int> labels);

/// How many independent features the estimates see.
Index feature_rank(const Matrix& features);

}  // namespace eegsweep::host
