// Sequential minimal optimisation with second-order pair selection (Fan, Chen & Lin 2005), in the
// signed coefficients β = y α. A trial's residual is its label less its decision value without the bias.

#include "host/learning/svm.hpp"

#include <algorithm>
#include <vector>

#include "host/learning/svm_active_set.hpp"

namespace eegsweep::host {
namespace {

/// A thousandth of LIBSVM's default, so that predictions do not depend on the path to the optimum.
constexpr double kTolerance = 1e-6;
constexpr Index kMaxSteps = 10'000'000;

struct Dual {
  Vector beta, lower, upper, residual;

  Dual(const Vector& signs, double c, SignWeights weights)
      : beta(Vector::Zero(signs.size())),
        lower((c * weights.negative * signs).cwiseMin(0)),
        upper((c * weights.positive * signs).cwiseMax(0)),
        residual(signs) {}
  Dual(const Dual& whole, const std::vector<Index>& part)
      : beta(whole.beta(part)),
        lower(whole.lower(part)),
        upper(whole.upper(part)),
        residual(whole.residual(part)) {}

  bool can_rise(Index i) const { return beta[i] < upper[i]; }
  bool can_fall(Index i) const { return beta[i] > lower[i]; }

  /// At the optimum the bias lies between these: the greatest residual of a trial whose coefficient can
  /// rise, and the least of one whose coefficient can fall.
  std::pair<double, double> bias_bounds() const {
    double floor = -HUGE_VAL, ceiling = HUGE_VAL;
    // A table in place of branches, which would be mispredicted.
    constexpr double kBarred[] = {HUGE_VAL, 0};
    for (Index i = 0; i < beta.size(); ++i) {
      floor = std::max(floor, residual[i] - kBarred[static_cast<int>(can_rise(i))]);
      ceiling = std::min(ceiling, residual[i] + kBarred[static_cast<int>(can_fall(i))]);
    }
    return {floor, ceiling};
  }

  SvmSolution solution() const {
    const auto [floor, ceiling] = bias_bounds();
    return {beta, (floor + ceiling) / 2, floor - ceiling <= kTolerance};
  }
};

/// Returns the number of steps taken.
Index optimize(const Matrix& kernel, Dual& dual, double tolerance, Index max_steps) {
  const Index n = dual.beta.size();
  const Vector diagonal = kernel.diagonal();
  for (Index step = 0; step < max_steps; ++step) {
    Index rising = 0, falling = -1;
    double highest = -HUGE_VAL;
    for (Index i = 0; i < n; ++i) {
      if (dual.can_rise(i) && dual.residual[i] > highest) highest = dual.residual[rising = i];
    }
    double widest_gap = 0, best_gap = 0, best_curvature = 1;
    for (Index j = 0; j < n; ++j) {
      const double gap = highest - dual.residual[j];
      if (!dual.can_fall(j) || gap <= 0) continue;
      widest_gap = std::max(widest_gap, gap);
      const double curvature = std::max(1e-12, diagonal[rising] + diagonal[j] - 2 * kernel(j, rising));
      if (gap * gap * best_curvature <= best_gap * best_gap * curvature) continue;
      falling = j;
      best_gap = gap;
      best_curvature = curvature;
    }
    if (widest_gap <= tolerance) return step;
    const double room_to_rise = dual.upper[rising] - dual.beta[rising];
    const double room_to_fall = dual.beta[falling] - dual.lower[falling];
    const double move = std::min({best_gap / best_curvature, room_to_rise, room_to_fall});
    dual.beta[rising] = move == room_to_rise ? dual.upper[rising] : dual.beta[rising] + move;
    dual.beta[falling] = move == room_to_fall ? dual.lower[falling] : dual.beta[falling] - move;
    dual.residual -= move * (kernel.col(rising) - kernel.col(falling));
  }
  return max_steps;
}

/// The free trials, and on each side of the margin the `count` bound ones that most want to move.
std::vector<Index> working_set(const Dual& dual, Index count) {
  std::vector<Index> chosen;
  std::vector<std::pair<double, Index>> sides[2];
  for (auto& side : sides) side.reserve(dual.beta.size());
  for (Index i = 0; i < dual.beta.size(); ++i) {
    if (dual.can_rise(i) && dual.can_fall(i)) {
      chosen.push_back(i);
    } else {
      sides[dual.can_rise(i) ? 0 : 1].emplace_back(dual.can_rise(i) ? -dual.residual[i] : dual.residual[i],
                                                   i);
    }
  }
  for (auto& side : sides) {
    const auto last = side.begin() + std::min(count, std::ssize(side));
    std::ranges::nth_element(side, last, {}, &std::pair<double, Index>::first);
    for (auto entry = side.begin(); entry != last; ++entry) chosen.push_back(entry->second);
  }
  return chosen;
}

}  // namespace

SvmSolution solve_svm(const Matrix& kernel, const Vector& signs, double c, SignWeights weights) {
  Dual dual(signs, c, weights);
  optimize(kernel, dual, kTolerance, kMaxSteps);
  return dual.solution();
}

SvmSolution solve_linear_svm(const Matrix& features, const Vector& signs, double c, SignWeights weights) {
  Dual dual(signs, c, weights);
  // The active-set method nearly always ends at the optimum, which then only needs confirming.
  if (auto found = solve_svm_by_active_set(features, signs, c, weights)) dual.beta = std::move(*found);
  for (Index steps = 0;; ++steps) {
    dual.residual = signs;
    for (Index j = 0; j < features.cols(); ++j)
      dual.residual -= features.col(j).dot(dual.beta) * features.col(j);
    const auto [floor, ceiling] = dual.bias_bounds();
    if (floor - ceiling <= kTolerance || steps >= kMaxSteps)
      return {std::move(dual.beta), (floor + ceiling) / 2, floor - ceiling <= kTolerance};
    const std::vector<Index> chosen = working_set(dual, 8 + 2 * features.cols());
    Dual part(dual, chosen);
    const Matrix rows = features(chosen, Eigen::all);
    steps += optimize(inner_products_of_rows(rows, rows), part,
                      std::max(kTolerance / 2, (floor - ceiling) * 1e-4), kMaxSteps - steps);
    dual.beta(chosen) = part.beta;
  }
}

}  // namespace eegsweep::host
