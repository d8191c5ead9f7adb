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

/// `signs` holds the labels as ±1, and both occur.
SvmSolution solve_svm(const Matrix& kernel, const Vector& signs, double c);
/// The same for K = X Xᵀ, which it never forms: much faster when features are few.
SvmSolution solve_linear_svm(const Matrix& features, const Vector& signs, double c);

}  // namespace eegsweep::host
