#include "host/learning/sparse_ascent.hpp"

#include <algorithm>
#include <vector>

#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

/// In order, each channel that those before it do not explain. An L1 penalty could be dodged through any
/// other.
std::vector<int> independent_channels(Matrix rest) {
  const Vector variances = rest.diagonal();
  std::vector<int> channels;
  for (int c = 0; c < rest.rows(); ++c) {
    if (!(rest(c, c) > 1e-9 * variances[c] + 1e-13 * variances.sum())) continue;
    channels.push_back(c);
    rest -= gram_of_rows(rest.col(c) / std::sqrt(rest(c, c)));
  }
  return channels;
}

/// A smooth stand-in for the problem. |w_j| becomes √(w_j² + smoothing² ‖w‖²), and the filters' mutual
/// orthogonality becomes an augmented Lagrangian (Hestenes 1969).
class SmoothedProblem {
 public:
  SmoothedProblem(const SparseProblem& problem, Index rows)
      : problem_(problem),
        channels_(independent_channels(problem.total)),
        multipliers_(Matrix::Zero(rows, rows)) {}

  /// The same filters on the independent channels alone.
  Matrix restricted(const Matrix& rows) const {
    Matrix own = Matrix::Zero(rows.rows(), rows.cols());
    const Matrix whitener = whitener_of(problem_.total(channels_, channels_)),
                 patterns = product(rows, problem_.total)(Eigen::all, channels_);
    own(Eigen::all, channels_) = product(inner_products_of_rows(patterns, whitener), whitener);
    return own;
  }

  /// One climb, in coordinates that even out the curvature of the variance and of the penalty's corners.
  Ascent climb(const Matrix& rows, double smoothing, int max_steps) const {
    std::vector<Matrix> bases(rows.rows());
    Matrix start(rows.rows(), channels_.size());
    for (Index k = 0; k < rows.rows(); ++k) {
      Matrix curvature = problem_.total(channels_, channels_);
      const Eigen::ArrayXd squares = rows(k, channels_).transpose().cwiseAbs2();
      const double corner = smoothing * smoothing * squares.sum();
      curvature.diagonal().array() += problem_.weight / (problem_.is_ratio ? rows.row(k).norm() : 1) *
                                      (squares + corner).rsqrt() / (1 + squares / (10 * corner));
      const auto lower = cholesky(curvature);
      if (!lower) return {rows, Status::singular};
      bases[k] = Matrix::Zero(start.cols(), rows.cols());
      bases[k](Eigen::all, channels_) = solve_lower(*lower, Matrix::Identity(start.cols(), start.cols()));
      start.row(k) = product(rows(k, channels_), *lower);
      if (problem_.orthogonal_to.rows() == 0) continue;
      const Matrix barred = orthonormal_rows(inner_products_of_rows(problem_.orthogonal_to, bases[k]));
      bases[k] -= inner_products_of_columns(barred, product(barred, bases[k]));
    }
    const auto on_channels = [&](const Matrix& point) {
      Matrix filters(rows.rows(), rows.cols());
      for (Index k = 0; k < filters.rows(); ++k) filters.row(k) = product(point.row(k), bases[k]);
      return filters;
    };
    const Objective objective = [&](const Matrix& point) {
      const Slope slope = slope_at(on_channels(point), smoothing);
      Matrix gradient(point.rows(), point.cols());
      for (Index k = 0; k < gradient.rows(); ++k)
        gradient.row(k) = inner_products_of_rows(slope.gradient.row(k), bases[k]);
      return Slope{slope.value, gradient, slope.scale};
    };
    const Ascent ascent = ascend_freely(objective, start, max_steps);
    return {with_unit_variance(on_channels(ascent.point), problem_.total), ascent.status};
  }

  /// Returns the largest departure from orthogonality.
  double update_multipliers(const Matrix& rows) {
    const Matrix overlaps = overlaps_of(rows, product(rows, problem_.total));
    multipliers_ += stiffness_ * overlaps;
    stiffness_ *= 1.5;
    return overlaps.cwiseAbs().maxCoeff();
  }

 private:
  /// Each pair of filters counts once.
  static Matrix overlaps_of(const Matrix& rows, const Matrix& patterns) {
    return inner_products_of_rows(rows, patterns).triangularView<Eigen::StrictlyUpper>();
  }

  Slope penalty_of(const Matrix& rows, double smoothing) const {
    Slope penalty{0, rows};
    for (Index k = 0; k < rows.rows(); ++k) {
      const Eigen::ArrayXd w = rows.row(k).transpose();
      const double length = rows.row(k).norm(), divisor = problem_.is_ratio ? length : 1;
      const Eigen::ArrayXd sizes = (w.square() + std::pow(smoothing * length, 2)).sqrt();
      const double along = smoothing * smoothing * sizes.inverse().sum() -
                           (problem_.is_ratio ? sizes.sum() / (length * length) : 0);
      penalty.value += sizes.sum() / divisor;
      penalty.gradient.row(k) = (w / sizes + along * w).transpose() / divisor;
    }
    penalty.scale = penalty.value;
    return penalty;
  }

  /// Of rows of any length, which count as scaled to unit variance.
  Slope slope_at(const Matrix& unscaled, double smoothing) const {
    Matrix patterns = product(unscaled, problem_.total);
    const Vector scales = patterns.cwiseProduct(unscaled).rowwise().sum().array().rsqrt();
    const Matrix rows = scales.asDiagonal() * unscaled;
    patterns = scales.asDiagonal() * patterns;
    Slope slope = problem_.merit(rows);
    slope.add(-problem_.weight, penalty_of(rows, smoothing));

    const Matrix overlaps = overlaps_of(rows, patterns), forces = multipliers_ + stiffness_ * overlaps;
    slope.value -= (multipliers_ + forces).cwiseProduct(overlaps).sum() / 2;
    slope.gradient -= product(forces + forces.transpose(), patterns);

    const Vector radial = slope.gradient.cwiseProduct(rows).rowwise().sum();
    slope.gradient = scales.asDiagonal() * Matrix(slope.gradient - radial.asDiagonal() * patterns);
    return slope;
  }

  const SparseProblem& problem_;
  std::vector<int> channels_;
  Matrix multipliers_;
  double stiffness_ = 5;
};

}  // namespace

Ascent ascend_sparsely(const SparseProblem& problem, const Matrix& start, int max_steps) {
  constexpr double kLeastWeight = 1e-3, kLeastOverlap = 1e-3, kLastSmoothing = 1e-4;
  if (problem.weight == 0) return {start};
  SmoothedProblem smoothed(problem, start.rows());
  Ascent ascent{smoothed.restricted(start)};
  double smoothing = 0.03;
  const Status of_rounds = iterate(max_steps, kLeastOverlap, [&]() -> double {
    smoothing = std::max(kLastSmoothing, smoothing / 5);
    ascent = smoothed.climb(ascent.point, smoothing, max_steps);
    if (ascent.status != Status::ok) return 0;
    const double overlap = smoothed.update_multipliers(ascent.point);
    return smoothing > kLastSmoothing ? HUGE_VAL : overlap;
  });
  for (auto row : ascent.point.rowwise()) {
    const double least = kLeastWeight * row.cwiseAbs().maxCoeff();
    for (double& weight : row) weight = std::abs(weight) < least ? 0 : weight;
  }
  return {with_unit_variance(ascent.point, problem.total), worse(ascent.status, of_rounds)};
}

Ascent sparse_filter(const Matrix& a, const Matrix& s, const Vector& costs, const Vector& start,
                     int max_steps) {
  constexpr int kSweepsPerRound = 5;
  const double least_variance = 1e-12 * s.trace();
  Vector w = start, pull = product(a, w), pattern = product(s, w);
  const Status status = iterate_until_level(max_steps, [&] {
    Vector residual = pull / std::sqrt(pull.dot(w)) - pattern, next = w;
    for (Index step = 0; step < kSweepsPerRound * w.size(); ++step) {
      const Index j = step % w.size();
      const double wish = residual[j] + s(j, j) * next[j], excess = std::abs(wish) - costs[j];
      const double weight =
          excess > 0 && s(j, j) > least_variance ? std::copysign(excess, wish) / s(j, j) : 0;
      if (weight != next[j]) residual -= (weight - next[j]) * s.col(j);
      next[j] = weight;
    }
    if (next.norm() > 0) w = next;
    pull = product(a, w);
    pattern = product(s, w);
    const double gain = std::sqrt(pull.dot(w)), loss = pattern.dot(w) / 2 + costs.dot(w.cwiseAbs());
    return Level{gain - loss, gain + loss};
  });
  return {w, status};
}

}  // namespace eegsweep::host
