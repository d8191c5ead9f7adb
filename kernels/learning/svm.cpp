// The SVM's dual, in the signed coefficients β = y α. A trial's residual is its label less its decision value
// without the bias. Whichever way a solution is found, it counts only if it meets LIBSVM's optimality
// conditions on all trials.

#include "kernels/learning/svm.hpp"

#include <algorithm>
#include <vector>

#include "kernels/dense_solvers.hpp"
#include "kernels/learning/svm_interior.hpp"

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
    return {beta, (floor + ceiling) / 2, floor - ceiling <= kTolerance && residual.allFinite()};
  }
};

/// Returns the number of steps taken.
Index optimize(const Matrix& kernel, Dual& dual, double tolerance, Index max_steps) {
  return kernels::optimize_on_cpu(
      {table_of(kernel), dual.lower.data(), dual.upper.data(), dual.beta.data(), dual.residual.data()},
      tolerance, max_steps);
}

/// Starts from multipliers within their bounds. The free ones make up any imbalance, and then the others.
void start_from(const Vector& multipliers, const Vector& signs, Dual& dual) {
  dual.beta = signs.cwiseProduct(multipliers).cwiseMax(dual.lower).cwiseMin(dual.upper);
  double excess = dual.beta.sum();
  for (const bool only_free : {true, false}) {
    for (Index i = 0; i < signs.size() && excess != 0; ++i) {
      if (only_free && !(dual.can_rise(i) && dual.can_fall(i))) continue;
      const double wanted = dual.beta[i] - excess;
      dual.beta[i] = std::clamp(wanted, dual.lower[i], dual.upper[i]);
      excess = dual.beta[i] - wanted;
    }
  }
}

/// Whether the interior-point method is quicker than the dual solver on the Gram matrix. The line is where
/// their times cross on correlated features at c = 1, from 100 to 4,000 trials.
bool are_trials_many(Index trials, Index features) { return trials > 120 + 3 * features; }

/// Whether the columns of a Gaussian kernel take less time to compute when they are needed than the system
/// takes to provide memory for them all.
bool is_kernel_cheaper_to_compute(Index trials, Index features) { return trials > 2000 && features <= 16; }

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

/// Each round solves for a working set, and then finds what that does to all residuals (Joachims 1999). It
/// returns false once the whole kernel would cost no more: where many coefficients lie between their bounds,
/// or where they settle slowly.
bool optimize_in_working_sets(const Matrix& features, double gamma, Dual& dual) {
  constexpr Index kBoundOnEachSide = 256;
  constexpr Index kMostColumnsForEachTrial = 4;
  constexpr double kShareOfGap = 1e-4;
  for (Index columns = 0; columns <= kMostColumnsForEachTrial * features.rows();) {
    const auto [floor, ceiling] = dual.bias_bounds();
    if (!(floor - ceiling > kTolerance)) return true;
    const std::vector<Index> chosen = working_set(dual, kBoundOnEachSide);
    if (2 * std::ssize(chosen) > features.rows()) return false;
    columns += std::ssize(chosen);

    Dual part(dual, chosen);
    const Matrix rows = features(chosen, Eigen::all);
    optimize(gaussian_in_strips(rows, gamma), part, std::max(kTolerance / 2, kShareOfGap * (floor - ceiling)),
             kMaxSteps);

    const Vector change = part.beta - dual.beta(chosen);
    std::vector<Index> moved;
    for (Index k = 0; k < change.size(); ++k) {
      if (change[k] != 0) moved.push_back(k);
    }
    dual.beta(chosen) = part.beta;
    dual.residual -= gaussian_kernel_times(features, rows(moved, Eigen::all), gamma, change(moved));
  }
  return false;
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
    return std::ssize(trials) == kernel.rows() ? solve_svm(kernel, signs, c, weights)
                                               : solve_svm(kernel(trials, trials), signs, c, weights);
  });
}

std::optional<LinearModel> fit_linear_machines(const Matrix& features, const WeightedLabels& targets,
                                               double c, TrialProducts* shared) {
  const Index trials_of_each_pair = 2 * features.rows() / targets.weights.size();
  if (are_trials_many(trials_of_each_pair, features.cols())) {
    std::optional<LinearModel> model =
        fit_pairs(targets, [&](const std::vector<Index>& trials, const Vector& signs, SignWeights weights) {
          return solve_linear_svm(features(trials, Eigen::all), signs, c, weights);
        });
    if (model) model->weights = inner_products_of_columns(features, model->weights);
    return model;
  }

  TrialProducts own(table_of(features));
  TrialProducts& products = shared != nullptr ? *shared : own;
  const std::optional<LinearModel> model = fit_kernel_machines(products.gram(), targets, c);
  if (!model) return std::nullopt;
  return products.model_of(model->weights, model->bias);
}

std::optional<GaussianMachines> fit_gaussian_machines(TrialProducts& trials, double gamma,
                                                      const WeightedLabels& targets, double c) {
  if (!is_kernel_cheaper_to_compute(trials.train().rows, trials.train().cols)) {
    const auto kernel = trials.gaussian(gamma);
    const std::optional<LinearModel> model = fit_kernel_machines(kernel->train, targets, c);
    if (!model) return std::nullopt;
    return GaussianMachines{*model, kernel->test.rows() > 0 ? (*model)(kernel->test) : Matrix()};
  }

  const Matrix features = trials.centred(trials.train());
  const std::optional<LinearModel> model =
      fit_pairs(targets, [&](const std::vector<Index>& own, const Vector& signs, SignWeights weights) {
        Dual dual(signs, c, weights);
        if (optimize_in_working_sets(features(own, Eigen::all), gamma, dual)) return dual.solution();

        const auto kernel = trials.gaussian(gamma);
        if (std::ssize(own) == features.rows()) {
          optimize(kernel->train, dual, kTolerance, kMaxSteps);
        } else {
          optimize(kernel->train(own, own), dual, kTolerance, kMaxSteps);
        }
        return dual.solution();
      });
  if (!model) return std::nullopt;
  if (trials.test().rows == 0) return GaussianMachines{*model, {}};
  const Matrix sums = gaussian_kernel_times(trials.centred(trials.test()), features, gamma, model->weights);
  return GaussianMachines{*model, sums.rowwise() + model->bias};
}

SvmSolution solve_svm(const Matrix& kernel, const Vector& signs, double c, SignWeights weights) {
  Dual dual(signs, c, weights);
  optimize(kernel, dual, kTolerance, kMaxSteps);
  return dual.solution();
}

SvmSolution solve_linear_svm(const Matrix& features, const Vector& signs, double c, SignWeights weights) {
  const RowVector mean = features.colwise().mean();
  const Matrix centred = features.rowwise() - mean;
  Dual dual(signs, c, weights);
  start_from(multipliers_near_optimum(centred, signs, dual.upper - dual.lower), signs, dual);

  // The dual solver then needs only the trials near the margin. It gives up where rounding keeps the gap
  // open.
  const Index most_idle_rounds = 100 + features.rows() / features.cols();
  double least_gap = HUGE_VAL;
  Index idle_rounds = 0;
  for (Index steps = 0;; ++steps) {
    const Matrix plane = inner_products_of_columns(centred, dual.beta);
    dual.residual = signs - product(centred, plane);
    const auto [floor, ceiling] = dual.bias_bounds();
    const double gap = floor - ceiling;
    idle_rounds = gap < least_gap ? 0 : idle_rounds + 1;
    least_gap = std::min(least_gap, gap);
    if (!(gap > kTolerance) || steps >= kMaxSteps || idle_rounds > most_idle_rounds) {
      SvmSolution solution = dual.solution();
      solution.bias -= mean.dot(plane.col(0));
      return solution;
    }

    const std::vector<Index> chosen = working_set(dual, 8 + 2 * features.cols());
    Dual part(dual, chosen);
    const Matrix rows = centred(chosen, Eigen::all);
    steps += optimize(gram_of_rows(rows), part, std::max(kTolerance / 2, gap * 1e-4), kMaxSteps - steps);
    dual.beta(chosen) = part.beta;
  }
}

}  // namespace eegsweep::learning
