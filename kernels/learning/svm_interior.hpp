#pragma once

#include "kernels/learning/matrix.hpp"

namespace eegsweep::learning {

/// The multipliers α of a linear SVM, each between zero and its trial's cost, close to the optimum. Those
/// that belong on a bound are put there, so Σ y α may be slightly off zero. The features are centred, and
/// `signs` holds the labels y as ±1. It takes about twenty steps of O(trials × features²) each, whatever the
/// data.
Vector multipliers_near_optimum(const Matrix& features, const Vector& signs, const Vector& costs);

}  // namespace eegsweep::learning
