#include "host/learning/robust_covariance.hpp"

#include <boost/math/special_functions/gamma.hpp>

namespace eegsweep::host {
namespace {

/// From a sample's squared Mahalanobis distance to its weight.
class SampleWeight {
 public:
  SampleWeight(RobustEstimator estimator, double n) : limit_(n) {
    if (estimator == RobustEstimator::tyler) return;
    constexpr double kQuantile = 0.9;
    const boost::math::policies::policy<boost::math::policies::promote_double<false>> in_doubles;
    limit_ = boost::math::gamma_p_inv(n / 2, kQuantile, in_doubles);
    least_ = limit_;
    limit_ /= boost::math::gamma_p((n + 1) / 2, least_, in_doubles) + least_ * (1 - kQuantile) / n;
  }

  double operator()(double squares) const { return limit_ / std::max(squares, least_); }

 private:
  double limit_, least_ = 1e-300;
};

std::optional<Matrix> estimate_at_full_rank(const Matrix& samples, RobustEstimator estimator) {
  constexpr int kMostSteps = 50;
  constexpr double kTolerance = 0.01;
  const auto n = static_cast<double>(samples.rows());
  const SampleWeight weight(estimator, n);
  const Matrix centred = samples.colwise() - samples.rowwise().mean();
  Matrix scatter = gram_of_rows(centred) / centred.cols();
  for (int step = 0; step < kMostSteps; ++step) {
    const std::optional<Matrix> lower = cholesky(scatter);
    if (!lower || !(lower->diagonal().cwiseAbs2().array() > 1e-13 * scatter.diagonal().array()).all())
      return std::nullopt;
    const Matrix whitener = solve_lower(*lower, Matrix::Identity(scatter.rows(), scatter.cols()));
    const RowVector roots = product(whitener, centred).colwise().squaredNorm().unaryExpr(weight).cwiseSqrt();
    const Matrix earlier =
        std::exchange(scatter, gram_of_rows(centred * roots.asDiagonal()) / centred.cols());
    if ((scatter - earlier).norm() <= kTolerance * earlier.norm()) break;
  }
  if (estimator == RobustEstimator::tyler) scatter *= n / scatter.trace();
  return scatter;
}

}  // namespace

std::optional<Matrix> robust_covariance(const Matrix& samples, RobustEstimator estimator) {
  std::optional<Matrix> scatter = estimate_at_full_rank(samples, estimator);
  if (scatter || samples.cols() <= samples.rows() || !samples.allFinite()) return scatter;

  // The channels may have lost rank, as to an average reference.
  const Matrix covariance = gram_of_rows(samples.colwise() - samples.rowwise().mean());
  const Matrix basis = eigenpairs_above(covariance, 1e-12 * covariance.trace()).vectors;
  if (basis.cols() == 0 || basis.cols() == samples.rows()) return std::nullopt;
  scatter = estimate_at_full_rank(inner_products_of_columns(basis, samples), estimator);
  if (!scatter) return std::nullopt;
  return inner_products_of_rows(product(basis, *scatter), basis);
}

}  // namespace eegsweep::host
