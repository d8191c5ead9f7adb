#include "host/learning/local_covariance.hpp"

namespace eegsweep::host {

Matrix local_covariance(const RowMatrix& signals, Index reach, double width) {
  const Matrix x = signals.colwise() - signals.rowwise().mean();
  const Eigen::ArrayXd squares = x.colwise().squaredNorm();
  const double sigma = std::max(1e-300, width * std::sqrt((squares - squares.mean()).square().mean()));
  // The samples times the graph's Laplacian.
  Matrix pulled = Matrix::Zero(x.rows(), x.cols());
  double total = 1e-300;
  for (Index lag = 1; lag <= std::min(reach, x.cols() - 1); ++lag) {
    Matrix steps = x.rightCols(x.cols() - lag) - x.leftCols(x.cols() - lag);
    const RowVector weights = (steps.colwise().squaredNorm().array() / -sigma).exp();
    steps = steps * weights.asDiagonal();
    pulled.rightCols(steps.cols()) += steps;
    pulled.leftCols(steps.cols()) -= steps;
    total += weights.sum();
  }
  const Matrix sum = inner_products_of_rows(pulled, x);
  return (sum + sum.transpose()) / (4 * total);
}

}  // namespace eegsweep::host
