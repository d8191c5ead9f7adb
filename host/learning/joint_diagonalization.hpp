#pragma once

#include <vector>

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// The V that makes every V C Vᵀ of the SPD `matrices` as diagonal as it can, by the pairwise updates
/// of Pham (2001). It starts from the identity and stops as pyRiemann does, after at most 20 sweeps.
Matrix joint_diagonalizer(std::vector<Matrix> matrices);

}  // namespace eegsweep::host
