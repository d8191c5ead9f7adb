#include "host/learning/filter_objectives.hpp"

#include <cmath>
#include <numbers>

#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

struct Gaussian {
  explicit Gaussian(Matrix matrix) : covariance(std::move(matrix)) {
    Inverse inverse(covariance);
    precision = std::move(inverse.matrix);
    log_determinant = inverse.log_determinant;
  }

  Matrix covariance, precision;
  double log_determinant = NAN;
};

/// A value with its derivatives by the two covariance matrices.
struct PairSlope {
  double value;
  Matrix by_first, by_second;

  void add(double amount, double factor, const PairSlope& other) {
    value += amount;
    by_first += factor * other.by_first;
    by_second += factor * other.by_second;
  }
};

/// log ∫ p^a q^b, less its term in 2π.
PairSlope log_overlap(const Gaussian& p, double a, const Gaussian& q, double b) {
  const double n = p.covariance.rows();
  if (b == 0)
    return {((1 - a) * p.log_determinant - n * std::log(a)) / 2, (1 - a) / 2 * p.precision, 0 * q.precision};
  if (a == 0)
    return {((1 - b) * q.log_determinant - n * std::log(b)) / 2, 0 * p.precision, (1 - b) / 2 * q.precision};
  const Gaussian mixed(b * p.covariance + a * q.covariance);
  return {((1 - a) * p.log_determinant + (1 - b) * q.log_determinant - mixed.log_determinant) / 2,
          ((1 - a) * p.precision - b * mixed.precision) / 2,
          ((1 - b) * q.precision - a * mixed.precision) / 2};
}

PairSlope divergence_of(Divergence divergence, const Gaussian& p, const Gaussian& q) {
  const double n = p.covariance.rows(), e = divergence.exponent;
  if (divergence.kind == Divergence::Kind::kl) {
    return {(q.precision.cwiseProduct(p.covariance).sum() - n + q.log_determinant - p.log_determinant) / 2,
            (q.precision - p.precision) / 2, (q.precision - transformed_by(q.precision, p.covariance)) / 2};
  }
  if (divergence.kind == Divergence::Kind::bhattacharyya) {
    const PairSlope overlap = log_overlap(p, 0.5, q, 0.5);
    return {-overlap.value, -overlap.by_first, -overlap.by_second};
  }
  PairSlope sum{0, 0 * p.covariance, 0 * p.covariance};
  for (const auto& [a, sign] : {std::pair{1 + e, 1.0}, {0.0, 1.0}, {1.0, -1.0}, {e, -1.0}}) {
    const PairSlope overlap = log_overlap(p, a, q, a == 1 + e ? 0 : 1 + e - a);
    const double integral = std::exp(overlap.value - n * e / 2 * std::log(2 * std::numbers::pi));
    if (divergence.kind == Divergence::Kind::beta) {
      sum.add(sign / e * integral, sign / e * integral, overlap);
    } else {
      sum.add(sign / e * overlap.value, sign / e, overlap);
    }
  }
  return sum;
}

Slope log_mean_power(double p, const Matrix& samples, const Matrix& w) {
  const Vector signal = product(samples, w.transpose());
  const Eigen::ArrayXd squares = signal.array().square() + kNormSmoothing * kNormSmoothing;
  Eigen::ArrayXd powers = squares.sqrt();
  if (p == 1.5) powers *= powers.sqrt();
  if (p != 1 && p != 1.5) powers = squares.pow(p / 2);
  const Vector pull = signal.array() * powers / squares;
  return {std::log(powers.mean()), p / powers.sum() * inner_products_of_columns(samples, pull).transpose()};
}

}  // namespace

Slope divergence_sum(Divergence divergence, std::span<const Matrix> matrices,
                     std::span<const DivergenceTerm> terms, const Matrix& v) {
  std::vector<Matrix> halves, factors(matrices.size(), Matrix::Zero(v.rows(), v.rows()));
  std::vector<Gaussian> projected;
  for (const Matrix& matrix : matrices)
    projected.emplace_back(inner_products_of_rows(halves.emplace_back(product(v, matrix)), v));
  Slope slope{0, Matrix::Zero(v.rows(), v.cols()), 0};
  for (const auto& [first, second, weight] : terms) {
    const PairSlope term = divergence_of(divergence, projected[first], projected[second]);
    slope.value += weight * term.value;
    slope.scale += std::abs(weight * term.value);
    factors[first] += weight * term.by_first;
    factors[second] += weight * term.by_second;
  }
  for (std::size_t k = 0; k < matrices.size(); ++k) slope.gradient += 2 * product(factors[k], halves[k]);
  return slope;
}

Slope log_norm_ratio(double p, const Matrix& own, const Matrix& rest, const Matrix& w) {
  const Slope above = log_mean_power(p, own, w), below = log_mean_power(p, rest, w);
  return {above.value - below.value, above.gradient - below.gradient};
}

Slope mean_magnitude(const Matrix& samples, const Matrix& w) {
  const Matrix signal = product(samples, w.transpose());
  return {signal.cwiseAbs().mean(), inner_products_of_columns(signal.cwiseSign(), samples) / samples.rows()};
}

Slope log_ratio(const Slope& above, const Slope& below) {
  return {std::log(above.value / below.value), above.gradient / above.value - below.gradient / below.value};
}

Slope variance_sum(const Matrix& first, const Matrix& last, const Matrix& rows) {
  const Index half = rows.rows() / 2;
  const Matrix pulls = stacked(product(rows.topRows(rows.rows() - half), first),
                               half > 0 ? product(rows.bottomRows(half), last) : Matrix());
  const double sum = pulls.cwiseProduct(rows).sum();
  return {sum, 2 * pulls, std::abs(sum)};
}

}  // namespace eegsweep::host
