#pragma once

// The kernel exp(-γ ‖x - y‖²). Distances come from inner products, so the vectors should lie near the origin.

#include "kernels/learning/matrix.hpp"

namespace eegsweep::learning {

/// scikit-learn's `gamma="scale"`: one over the number of features times their variance.
double scale_gamma(const Matrix& features);

/// Between the rows of two matrices.
Matrix gaussian_kernel(const Matrix& rows, const Matrix& columns, double gamma);
/// The same from the inner products of two sets of vectors, and the squared lengths of each.
Matrix gaussian_of(Matrix products, const Vector& row_squares, const Vector& column_squares, double gamma);
/// The same among the rows of a matrix with few columns. It goes in strips that stay in the cache.
Matrix gaussian_in_strips(const Matrix& features, double gamma);

/// `gaussian_kernel` times the `coefficients`. It holds only a strip of the kernel.
Matrix gaussian_kernel_times(const Matrix& rows, const Matrix& columns, double gamma,
                             const Matrix& coefficients);

}  // namespace eegsweep::learning
