#pragma once

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// The two-class C-SVM with a free intercept (Cortes & Vapnik 1995). The decision value of x is
/// Σ coefficients[i] K(xᵢ, x) + bias.
struct SvmSolution {
  Vector coefficients;
  double bias = 0;
  bool converged = false;
};

/// What c is multiplied by for the trials of each sign.
struct SignWeights {
  double negative = 1, positive = 1;

  double of(double sign) const { return sign > 0 ? positive : negative; }
};

/// `signs` holds the labels as ±1, and both occur.
SvmSolution solve_svm(const Matrix& kernel, const Vector& signs, double c, SignWeights weights = {});
/// The same for K = X Xᵀ, which it never forms: much faster when features are few.
SvmSolution solve_linear_svm(const Matrix& features, const Vector& signs, double c, SignWeights weights = {});

}  // namespace eegsweep::host
