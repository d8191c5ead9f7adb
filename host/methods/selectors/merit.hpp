#pragma once

// Measures of a feature's worth that several selectors use.

#include "host/methods/stages.hpp"

namespace eegsweep::host {

Parameter features_parameter();

/// Each feature's mutual information with the class.
class Information {
 public:
  static Parameter parameter();

  explicit Information(const Settings& settings)
      : bins_(settings.is("mi_estimate", "binned") ? settings.integer("bins") : 0) {}
  /// Fills the merits, unless they are there.
  void measure(const Learner& learner, FeatureTables tables, std::span<Rankings> shared) const;
  /// To keep the best `count`.
  std::optional<kernels::SelectionRule> device_rule(int count) const {
    if (bins_ > 0) return std::nullopt;
    return kernels::SelectionRule{kernels::SelectionRule::Merit::information, count};
  }

 private:
  int bins_;
};

/// From standardised features and labels ±1 to a weight for each feature.
using Regression = std::function<Vector(const Matrix&, const Vector&)>;

/// The magnitude of each feature's weight. With more than two classes, the largest over the fits of each
/// class against the rest.
Vector largest_over_contrasts(const FeatureTable& table, const Regression& regression);

/// The Lasso's squared error on the inner test folds, for λ = 0.99, 0.98, …, 0.01.
struct LassoCurve {
  LassoCurve(const Learner& learner, const FeatureTable& table);

  /// The largest λ with the least error.
  double best() const;

  std::vector<double> lambdas;
  /// Inner folds × lambdas.
  Matrix errors;
};

/// The magnitude of each feature's Lasso weight.
class LassoWeights {
 public:
  static Parameter parameter();

  explicit LassoWeights(const Settings& settings)
      : lambda_(settings.is("lambda", kTuned) ? 0 : settings.number("lambda")) {}
  /// Fills the merits, unless they are there. Adds λ to what was tuned if cross-validation chose it.
  void measure(const Learner& learner, FeatureTables tables, std::span<Rankings> shared) const;
  /// To keep the best `count`.
  std::optional<kernels::SelectionRule> device_rule(int count) const {
    if (lambda_ == 0) return std::nullopt;
    return kernels::SelectionRule{kernels::SelectionRule::Merit::lasso, count, lambda_};
  }

 private:
  /// Zero to cross-validate.
  double lambda_;
};

/// The first `count` of a ranking, in ascending order.
std::vector<int> best_of(const std::vector<int>& ranking, int count);

}  // namespace eegsweep::host
