#pragma once

#include <vector>

#include "host/learning/ascent.hpp"

namespace eegsweep::host {

/// The V that makes every V C Vᵀ of the SPD `matrices` as diagonal as it can, by the pairwise updates of Pham
/// (2001). It starts from the identity, and has converged as in pyRiemann: when a sweep gains under 10⁻⁶ for
/// each element.
Ascent joint_diagonalizer(std::vector<Matrix> matrices, int max_sweeps);

}  // namespace eegsweep::host
