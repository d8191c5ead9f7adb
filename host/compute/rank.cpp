#include "host/compute/rank.hpp"

#include "kernels/numerics.hpp"

namespace eegsweep::host {
namespace {

/// Gram-Schmidt on the projector's columns in channel order, skipping those that add little.
Matrix canonical_basis(const Matrix& projector, Index rank) {
  const Index n = projector.rows();
  Matrix rest = projector, basis(rank, n);
  for (Index channel = 0, found = 0; channel < n && found < rank; ++channel) {
    if (rest(channel, channel) < 0.5 / n) continue;
    basis.row(found) = rest.row(channel).normalized();
    rest -= basis.row(found).transpose() * basis.row(found);
    ++found;
  }
  return basis;
}

}  // namespace

Matrix covariance_above_rounding(const Matrix& samples, std::span<const datasets::Channel> channels) {
  Matrix covariance = gram_of_rows(samples.colwise() - samples.rowwise().mean()) / samples.cols();
  for (Index c = 0; c < samples.rows(); ++c) {
    // Twice the variance of rounding to whole steps, and the error of some dozens of operations at the stored
    // precision.
    const double epsilon = channels[c].is_float32 ? kernels::kEpsilon<float> : kernels::kEpsilon<double>;
    covariance(c, c) -= channels[c].resolution * channels[c].resolution / 6 +
                        100 * epsilon * epsilon * samples.row(c).squaredNorm() / samples.cols();
  }
  return covariance;
}

Matrix signal_basis(const std::vector<Matrix>& covariances) {
  const Index n = covariances.front().rows();
  Matrix basis = Matrix::Identity(n, n);
  for (const Matrix& covariance : covariances) {
    if (basis.rows() == 0) break;
    const double threshold = 1e-13 * covariance.diagonal().cwiseAbs().sum();
    const Matrix within =
        basis.rows() == n ? covariance : inner_products_of_rows(product(basis, covariance), basis);
    if (!within.allFinite() || eigenvalues_exceed(within, threshold)) continue;
    basis = inner_products_of_columns(eigenpairs_above(within, threshold).vectors, basis);
  }
  return basis.rows() == n ? Matrix::Identity(n, n)
                           : canonical_basis(inner_products_of_columns(basis, basis), basis.rows());
}

}  // namespace eegsweep::host
