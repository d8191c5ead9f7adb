#pragma once

#include "kernels/learning/matrix.hpp"

namespace eegsweep::learning {

/// Minimises c Σ log-loss + r |w|₁ + (1 - r) |w|² / 2 with a free intercept, where r is `l1_ratio`, as
/// scikit-learn's LogisticRegression does (Zou & Hastie 2005). Nothing if it does not converge.
std::optional<LinearModel> fit_elastic_net(const Matrix& features, const WeightedLabels& targets, double c,
                                           double l1_ratio);

}  // namespace eegsweep::learning
