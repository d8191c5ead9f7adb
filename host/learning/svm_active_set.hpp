#pragma once

#include "host/learning/svm.hpp"

namespace eegsweep::host {

/// The signed dual coefficients of a linear SVM with few features, by an active-set method in the primal.
/// Nothing if the trials on the margin are degenerate.
std::optional<Vector> solve_svm_by_active_set(const Matrix& features, const Vector& signs, double c,
                                              SignWeights weights);

}  // namespace eegsweep::host
