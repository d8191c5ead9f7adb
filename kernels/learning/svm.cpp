// Sequential minimal optimisation with second-order pair selection (Fan, Chen & Lin 2005), in the
// signed coefficients β = y α. A trial's residual is its label less its decision value without the bias.

#include "kernels/learning/svm.hpp"

#include <algorithm>
#include <vector>

namespace eegsweep::learning {
namespace {

constexpr double kTolerance = kernels::kSvmTolerance;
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

  SvmSolution solution() {
    // A coefficient that only rounding keeps from its bound would pin the bias to one end of its range.
    for (Index i = 0; i < beta.size(); ++i) {
      for (const double bound : {lower[i], upper[i]}) {
        if (std::abs(beta[i] - bound) < 1e-12 * (upper[i] - lower[i])) beta[i] = bound;
      }
    }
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

/// One machine for each pair of classes, over all the trials. `solve(trials, signs, weights)` fits it.
template <class Solve>
std::optional<LinearModel> fit_pairs(const WeightedLabels& targets, Solve solve) {
  const auto& [labels, weights] = targets;
  const auto classes = static_cast<int>(weights.size());
  const int pairs = classes * (classes - 1) / 2;
  LinearModel model{Matrix::Zero(std::ssize(labels), pairs), RowVector(pairs)};
  for (int first = 0, pair = 0; first < classes; ++first) {
    for (int second = first + 1; second < classes; ++second, ++pair) {
      const std::vector<Index> trials = trials_of_pair(labels, first, second);
      const SvmSolution solution =
          solve(trials, signs_of(labels, second)(trials), SignWeights{weights[first], weights[second]});
      if (!solution.converged) return std::nullopt;
      model.weights.col(pair)(trials) = solution.coefficients;
      model.bias[pair] = solution.bias;
    }
  }
  return model;
}

}  // namespace

std::optional<LinearModel> fit_kernel_machines(const Matrix& kernel, const WeightedLabels& targets,
                                               double c) {
  return fit_pairs(targets, [&](const std::vector<Index>& trials, const Vector& signs, SignWeights weights) {
    return solve_svm(kernel(trials, trials), signs, c, weights);
  });
}

std::optional<LinearModel> fit_linear_machines(const Matrix& features, const WeightedLabels& targets,
                                               double c) {
  // Above this many features, one kernel matrix is cheaper than working from the features.
  constexpr Index kMostWithoutKernel = 16;
  const auto from_features = [&](const std::vector<Index>& trials, const Vector& signs, SignWeights weights) {
    return solve_linear_svm(features(trials, Eigen::all), signs, c, weights);
  };
  std::optional<LinearModel> model = features.cols() > kMostWithoutKernel
                                         ? fit_kernel_machines(gram_of_rows(features), targets, c)
                                         : fit_pairs(targets, from_features);
  if (model) model->weights = inner_products_of_columns(features, model->weights);
  return model;
}

SvmSolution solve_svm(const Matrix& kernel, const Vector& signs, double c, SignWeights weights) {
  Dual dual(signs, c, weights);
  optimize(kernel, dual, kTolerance, kMaxSteps);
  return dual.solution();
}

SvmSolution solve_linear_svm(const Matrix& features, const Vector& signs, double c, SignWeights weights) {
  Dual dual(signs, c, weights);
  for (Index steps = 0;; ++steps) {
    dual.residual = signs;
    for (Index j = 0; j < features.cols(); ++j)
      dual.residual -= features.col(j).dot(dual.beta) * features.col(j);
    const auto [floor, ceiling] = dual.bias_bounds();
    if (floor - ceiling <= kTolerance || steps >= kMaxSteps) return dual.solution();
    const std::vector<Index> chosen = working_set(dual, 8 + 2 * features.cols());
    Dual part(dual, chosen);
    const Matrix rows = features(chosen, Eigen::all);
    steps += optimize(inner_products_of_rows(rows, rows), part,
                      std::max(kTolerance / 2, (floor - ceiling) * 1e-4), kMaxSteps - steps);
    dual.beta(chosen) = part.beta;
  }
}

}  // namespace eegsweep::learning
