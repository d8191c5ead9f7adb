#pragma once

// Measures of a feature's worth that several selectors use.

#include "host/methods/stages.hpp"

namespace eegsweep::host {

Parameter features_parameter();

/// Each feature's mutual information with the class.
class Information final : public Merit {
 public:
  static Parameter parameter();

  explicit Information(const Settings& settings)
      : bins_(settings.is("mi_estimate", "binned") ? settings.integer("bins") : 0) {}
  FeatureMerits of(const FoldFeatures& features) const override {
    return {features.tables.information(bins_)};
  }
  bool suits_device(kernels::TableSize size) const override {
    return size.suits_information_on_device(bins_);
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
class LassoWeights final : public Merit {
 public:
  static Parameter parameter();

  explicit LassoWeights(const Settings& settings)
      : lambda_(settings.is("lambda", kTuned) ? 0 : settings.number("lambda")) {}
  /// Adds λ to what was tuned if cross-validation chose it.
  FeatureMerits of(const FoldFeatures& features) const override;
  bool suits_device(kernels::TableSize size) const override {
    return lambda_ > 0 && size.suits_lasso_on_device();
  }

 private:
  /// Zero to cross-validate.
  double lambda_;
};

/// The first `count` of a ranking, in ascending order.
std::vector<int> best_of(const std::vector<int>& ranking, int count);

}  // namespace eegsweep::host
