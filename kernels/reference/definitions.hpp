#pragma once

// The kernels' definitions for a single problem.

#include <Eigen/Core>
#include <span>
#include <vector>

#include "kernels/backend.hpp"

namespace eegsweep::kernels::reference {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Thrown by a definition whose problem has no answer.
struct Failure {
  Status status;
};

struct Spectrum {
  Eigen::VectorXd values;
  /// One eigenvector in each row.
  Matrix vectors;
};

std::vector<double> filtered(std::span<const double> signal, const IirFilter& filter);
Spectrum spectrum_of(const Matrix& symmetric);
Matrix apply(MatrixFunction function, const Matrix& symmetric);
Matrix mean_of(const std::vector<Matrix>& matrices, MeanOptions options);
/// log(R^-½ C R^-½).
Matrix log_at(const Matrix& reference, const Matrix& matrix);
/// As many eigenvalues and filters as the sum of the means has rank.
Spectrum csp_of(const Matrix& first_mean, const Matrix& second_mean);

}  // namespace eegsweep::kernels::reference
