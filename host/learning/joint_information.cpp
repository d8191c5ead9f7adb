#include "host/learning/joint_information.hpp"

#include <algorithm>
#include <numbers>

#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

/// From centred features to uncorrelated ones of unit variance, in rows.
Matrix feature_whitener(const Matrix& centred) {
  const Matrix covariance = gram_of_rows(centred.transpose()) / centred.rows();
  const Eigenpairs pairs = eigenpairs_above(covariance, 1e-10 * covariance.trace());
  return pairs.values.cwiseSqrt().cwiseInverse().asDiagonal() * pairs.vectors.transpose();
}

struct ParzenOptions {
  bool holds_out = false, wants_gradient = false;
};

Slope parzen_estimate(const Matrix& features, std::span<const int> labels, ParzenOptions options) {
  // A trial far from all others gets the priors, and so counts for nothing.
  constexpr double kLeastDensity = 1e-3;
  if (!features.allFinite()) return {NAN, features};
  const Matrix centred = features.rowwise() - features.colwise().mean(), whitener = feature_whitener(centred);
  if (whitener.rows() == 0) return {0, 0 * features};
  const Matrix z = inner_products_of_rows(centred, whitener);
  const Index count = z.rows(), d = z.cols();
  const double precision = std::pow((d + 2.0) * count / 4, 2.0 / (d + 4)),
               to_bits = 1 / (std::numbers::ln2 * count);
  const Vector priors = class_priors(labels, std::ranges::max(labels) + 1);

  double sum = 0;
  Matrix by_z = Matrix::Zero(count, d), offsets(count, d);
  Eigen::ArrayXd kernel(count), is_alike(count);
  for (Index i = 0; i < count; ++i) {
    offsets = z.rowwise() - z.row(i);
    kernel = (-precision / 2 * offsets.rowwise().squaredNorm().array()).exp();
    if (options.holds_out) kernel[i] = 0;
    for (Index j = 0; j < count; ++j) is_alike[j] = labels[j] == labels[i] ? 1 : 0;
    const double prior = priors[labels[i]], own = (kernel * is_alike).sum() + kLeastDensity * prior,
                 all = kernel.sum() + kLeastDensity;
    sum += std::log(own / (all * prior));
    if (!options.wants_gradient) continue;
    offsets.array().colwise() *= -precision * kernel * (is_alike / own - 1 / all);
    by_z += offsets;
    by_z.row(i) -= offsets.colwise().sum();
  }
  if (!options.wants_gradient) return {to_bits * sum, {}};
  // The whitening depends on the features too.
  by_z -= product(z, inner_products_of_columns(z, by_z)) / count;
  return {to_bits * sum, to_bits * product(by_z, whitener)};
}

}  // namespace

double joint_information(const Matrix& features, std::span<const int> labels) {
  return parzen_estimate(features, labels, {}).value;
}

Slope joint_information_slope(const Matrix& features, std::span<const int> labels) {
  return parzen_estimate(features, labels, {.wants_gradient = true});
}

double held_out_information(const Matrix& features, std::span<const int> labels) {
  return parzen_estimate(features, labels, {.holds_out = true}).value;
}

Index feature_rank(const Matrix& features) {
  return feature_whitener(features.rowwise() - features.colwise().mean()).rows();
}

}  // namespace eegsweep::host
