#pragma once

#include <span>
#include <vector>

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// Relevant dimension estimation (Braun et al. 2008): for each trial, whether its label changes when the
/// labels are projected on as many leading eigenvectors of the kernel as carry information on them. Costs
/// O(N³).
std::vector<bool> unsupported_labels(const Matrix& kernel, std::span<const int> labels, int classes);

}  // namespace eegsweep::host
