#pragma once

#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {

/// Arvaneh et al. (2011a): from CSP's outer `rows`, the S-orthonormal ones that minimise
/// (1 - weight) Σ wᵀ(the other side's mean)w + weight Σ ‖w‖₁ / ‖w‖₂.
Matrix jointly_sparse_filters(Contrast& contrast, const Matrix& rows, double weight, int max_steps);

}  // namespace eegsweep::host
