#include "host/learning/variance_objectives.hpp"

#include <algorithm>
#include <boost/math/special_functions/digamma.hpp>
#include <vector>

#include "host/learning/joint_information.hpp"
#include "host/learning/pencil.hpp"

namespace eegsweep::host {

TrialStack::TrialStack(std::span<const Matrix> matrices)
    : side_by_side_(matrices.front().rows(), matrices.front().rows() * std::ssize(matrices)) {
  const Index n = side_by_side_.rows();
  for (Index k = 0; k < std::ssize(matrices); ++k) side_by_side_.middleCols(k * n, n) = matrices[k];
}

Matrix TrialStack::pulls(const Matrix& w) const {
  const Matrix all = inner_products_of_columns(side_by_side_, w.transpose());
  return Matrix::Map(all.data(), w.cols(), all.size() / w.cols());
}

SideSpread::SideSpread(std::span<const Matrix> matrices, Index components) : trials_(matrices) {
  const Index count = std::ssize(matrices);
  if (components == 0 || components >= count - 1) return;
  Matrix vectors(count, matrices.front().size());
  for (Index k = 0; k < count; ++k) vectors.row(k) = RowVector::Map(matrices[k].data(), vectors.cols());
  axes_ = all_eigenpairs(gram_of_rows(vectors.rowwise() - vectors.colwise().mean()))
              .vectors.rightCols(components);
}

std::array<Slope, 2> SideSpread::operator()(const Matrix& w) const {
  const Matrix pulls = trials_.pulls(w), variances = product(w, pulls);
  Matrix deviations = variances.array() - variances.mean();
  if (axes_.size() > 0) deviations = inner_products_of_rows(product(deviations, axes_), axes_);
  const double freedom = std::max<Index>(1, pulls.cols() - 1);
  return {Slope{variances.mean(), 2 * pulls.rowwise().mean().transpose()},
          Slope{deviations.squaredNorm() / freedom, 4 / freedom * inner_products_of_rows(deviations, pulls)}};
}

Slope slope_of(const MomentMerit& merit, const SideSpread& own, const SideSpread& other, const Matrix& w) {
  const std::array<Slope, 2> first = own(w), second = other(w);
  const auto [value, by_own, by_other] =
      merit({first[0].value, first[1].value}, {second[0].value, second[1].value});
  return {value, by_own.mean * first[0].gradient + by_own.variance * first[1].gradient +
                     by_other.mean * second[0].gradient + by_other.variance * second[1].gradient};
}

MomentSlope fisher_merit(Moments own, Moments other) {
  const double gap = own.mean - other.mean, spread = own.variance + other.variance,
               root = std::sqrt(spread + gap * gap);
  const double by_gap = spread / std::pow(root, 3), by_spread = -gap / (2 * std::pow(root, 3));
  return {gap / root, {by_gap, by_spread}, {-by_gap, by_spread}};
}

MomentSlope worst_case_merit(double tolerance, Moments own, Moments other) {
  // The root has a corner at zero, which a filter can reach. The two means sum to one.
  constexpr double kLeastVariance = 1e-6;
  const double own_deviation = std::sqrt(own.variance + kLeastVariance),
               other_deviation = std::sqrt(other.variance + kLeastVariance);
  const double above = own.mean - tolerance * own_deviation, below = other.mean + tolerance * other_deviation,
               ratio = above / below;
  // asinh is the logarithm for large ratios, and is defined for the negative ones that a wide tolerance
  // gives.
  const double by_above = 1 / (below * std::hypot(1, ratio)), by_below = -ratio * by_above;
  return {std::asinh(ratio),
          {by_above, -by_above * tolerance / (2 * own_deviation)},
          {by_below, by_below * tolerance / (2 * other_deviation)}};
}

MomentSlope gamma_merit(double shape, Moments own, Moments other) {
  constexpr double kLargestShape = 1e6;
  const std::array moments{own, other};
  std::array<double, 2> shapes{}, rates{};
  for (const int side : {0, 1}) {
    const double square = moments[side].mean * moments[side].mean;
    shapes[side] = shape > 0 ? shape : square / (moments[side].variance + square / kLargestShape);
    rates[side] = shapes[side] / moments[side].mean;
    if (!(rates[side] > 0 && std::isfinite(rates[side]))) return {NAN, {}, {}};
  }
  const auto log_gamma = [](double x) {
    int sign = 0;
    // std::lgamma writes its sign to a variable that all threads share.
    return lgamma_r(x, &sign);
  };
  const double mean_shape = (shapes[0] + shapes[1]) / 2, mean_rate = (rates[0] + rates[1]) / 2;
  double logarithm = log_gamma(mean_shape);
  for (const int side : {0, 1})
    logarithm += (shapes[side] * std::log(rates[side] / mean_rate) - log_gamma(shapes[side])) / 2;
  const double coefficient = std::exp(logarithm);

  std::array<Moments, 2> by{};
  for (const int side : {0, 1}) {
    const double mean = moments[side].mean, k = shapes[side];
    const double by_rate = (k / rates[side] - mean_shape / mean_rate) / 2;
    const double by_shape =
        shape > 0 ? 0
                  : by_rate / mean + (boost::math::digamma(mean_shape) - boost::math::digamma(k) +
                                      std::log(rates[side] / mean_rate)) /
                                         2;
    by[side] = {-coefficient * (by_shape * 2 * k * (1 - k / kLargestShape) - by_rate * rates[side]) / mean,
                coefficient * by_shape * k * k / (mean * mean)};
  }
  return {1 - coefficient, by[0], by[1]};
}

Slope information_slope(const TrialStack& trials, std::span<const int> labels, const Matrix& filters) {
  std::vector<Matrix> pulls(filters.rows());
  Matrix variances(labels.size(), filters.rows());
  for (Index k = 0; k < filters.rows(); ++k) {
    pulls[k] = trials.pulls(filters.row(k));
    variances.col(k) = product(filters.row(k), pulls[k]).transpose();
  }
  const Slope by_features = joint_information_slope(variances.array().log(), labels);
  const Matrix by_variances = by_features.gradient.cwiseQuotient(variances);
  Slope slope{by_features.value, filters};
  for (Index k = 0; k < filters.rows(); ++k)
    slope.gradient.row(k) = 2 * product(pulls[k], by_variances.col(k)).transpose();
  return slope;
}

}  // namespace eegsweep::host
