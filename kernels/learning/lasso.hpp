#pragma once

#include "kernels/learning/matrix.hpp"

namespace eegsweep::learning {

/// The u that minimises |F u - y|² / 2N + λ|u|₁, in one column for each of the descending, positive
/// `lambdas`. The columns of F are centred, which stands for an intercept. The solutions are exact:
/// they come from the homotopy of Osborne et al. (2000), also known as LARS (Efron et al. 2004).
/// A column is NaN if the homotopy cycled and never reached its λ.
Matrix lasso_path(const Matrix& features, const Vector& targets, std::span<const double> lambdas);

}  // namespace eegsweep::learning
