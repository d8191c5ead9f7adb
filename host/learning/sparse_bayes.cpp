#include "host/learning/sparse_bayes.hpp"

#include <vector>

namespace eegsweep::host {
namespace {

struct WeightPosterior {
  Vector mean, variance;
};

/// `gram` is Xᵀ X, or empty to work in the space of the trials, which is smaller when features are many.
std::optional<WeightPosterior> weight_posterior(const Matrix& x, const Matrix& gram, const Vector& y,
                                                const Vector& precisions, double noise_precision) {
  const Vector prior = precisions.cwiseInverse();
  Matrix system =
      gram.size() > 0 ? Matrix(noise_precision * gram) : gram_of_rows(x * prior.cwiseSqrt().asDiagonal());
  system.diagonal() += gram.size() > 0 ? precisions : Vector::Constant(x.rows(), 1 / noise_precision);
  const auto lower = cholesky(system);
  if (!lower) return std::nullopt;
  if (gram.size() > 0) {
    return WeightPosterior{
        noise_precision * solve_with_cholesky(*lower, inner_products_of_columns(x, y)),
        solve_lower(*lower, Matrix::Identity(x.cols(), x.cols())).colwise().squaredNorm().transpose()};
  }
  const Vector explained = solve_lower(*lower, x).colwise().squaredNorm().transpose();
  return WeightPosterior{prior.asDiagonal() * inner_products_of_columns(x, solve_with_cholesky(*lower, y)),
                         prior - prior.cwiseAbs2().cwiseProduct(explained)};
}

}  // namespace

Vector sparse_bayes_weights(const Matrix& features, const Vector& targets) {
  constexpr double kHyperprior = 2e-6, kPrunedAbove = 1e4, kTolerance = 1e-3;
  constexpr int kMostIterations = 300;
  const Vector y = targets.array() - targets.mean();
  const Matrix gram =
      features.cols() <= features.rows() ? inner_products_of_columns(features, features) : Matrix();
  Vector weights = Vector::Zero(features.cols()), precisions = Vector::Ones(features.cols());
  double noise_precision = y.size() / y.squaredNorm();
  std::vector<Index> kept(features.cols());
  for (Index j = 0; j < features.cols(); ++j) kept[j] = j;
  bool settled = false;
  for (int iteration = 0; !kept.empty(); ++iteration) {
    const Matrix x = features(Eigen::all, kept);
    const auto posterior = weight_posterior(x, gram.size() > 0 ? Matrix(gram(kept, kept)) : Matrix(), y,
                                            precisions(kept), noise_precision);
    if (!posterior) break;
    const Vector before = weights;
    weights(kept) = posterior->mean;
    if (settled || iteration == kMostIterations) break;
    const Vector determined = 1 - precisions(kept).array() * posterior->variance.array();
    precisions(kept) = (determined.array() + kHyperprior) / (posterior->mean.array().square() + kHyperprior);
    noise_precision = (y.size() - determined.sum() + kHyperprior) /
                      ((y - product(x, posterior->mean)).squaredNorm() + kHyperprior);
    std::erase_if(kept, [&](Index j) { return precisions[j] >= kPrunedAbove; });
    weights = (precisions.array() < kPrunedAbove).select(weights, 0);
    settled = iteration > 0 && (weights - before).cwiseAbs().sum() < kTolerance;
  }
  return weights;
}

}  // namespace eegsweep::host
