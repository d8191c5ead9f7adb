#pragma once

#include "kernels/learning/trial_products.hpp"

namespace eegsweep::learning {

/// Minimises c Σ log-loss + ½|w|² with a free intercept, as scikit-learn's LogisticRegression does: one
/// output for two classes, else a multinomial model with one for each. Nothing if it does not converge.
/// Any `shared` products are those of the features.
std::optional<LinearModel> fit_logistic(const Matrix& features, const WeightedLabels& targets, double c,
                                        TrialProducts* shared = nullptr);

/// The weighted log-loss of a model's scores, and its first two derivatives with respect to them.
class LogLoss {
 public:
  LogLoss(const Matrix& scores, const WeightedLabels& targets);

  double value() const { return value_; }
  const Matrix& gradient() const { return gradient_; }
  Matrix hessian_times(const Matrix& change) const;

 private:
  double value_ = 0;
  Matrix probabilities_, gradient_;
  Vector trial_weights_;
};

}  // namespace eegsweep::learning
