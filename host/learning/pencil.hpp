#pragma once

// CSP (Ramoser et al. 2000) of single pairs of matrices, for iterations that cannot wait for a batch.

#include <cmath>
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// The rows w with A w = λ (A + B) w and wᵀ(A + B) w = 1, by descending λ, within the rank of A + B.
struct Pencil {
  Matrix filters;
  Vector values;
};

Pencil solve_pencil(const Matrix& a, const Matrix& b);
/// The same among the combinations of the rows of `basis`.
Pencil solve_pencil_within(const Matrix& basis, const Matrix& a, const Matrix& b);

/// W C Wᵀ, and its diagonal.
Matrix transformed_by(const Matrix& w, const Matrix& c);
Vector variances_of(const Matrix& w, const Matrix& c);

/// Rows P with P C Pᵀ = I, within the rank of C.
Matrix whitener_of(const Matrix& c);
Eigenpairs all_eigenpairs(const Matrix& symmetric);

/// The first and the last `pairs` rows, or half of them each if there are too few.
Matrix outer_rows(const Matrix& filters, Index pairs);

/// The best filters of two pencils, one for each side: the first half of `first`, and then that of `second`
/// backwards.
Matrix joined_ends(const Matrix& first, const Matrix& second);

/// The rows, scaled to wᵀCw = 1.
Matrix with_unit_variance(const Matrix& w, const Matrix& c);

/// One above the other. Either may be empty.
Matrix stacked(const Matrix& top, const Matrix& bottom);

/// The inverse of a positive definite matrix, and its log-determinant; NaN for any other.
struct Inverse {
  explicit Inverse(const Matrix& symmetric);

  Matrix matrix;
  double log_determinant = NAN;
};

}  // namespace eegsweep::host
