#pragma once

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// The posterior mean of a linear regression with one prior precision for each weight, found by MacKay's
/// evidence updates (Tipping 2001). Pruned weights are zero. The columns of `features` are centred.
/// The start, the hyperpriors and the stopping rule are those of scikit-learn's ARDRegression.
Vector sparse_bayes_weights(const Matrix& features, const Vector& targets);

}  // namespace eegsweep::host
