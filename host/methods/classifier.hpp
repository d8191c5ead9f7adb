#pragma once

#include "host/methods/feature_table.hpp"
#include "host/methods/fitted_arrays.hpp"
#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// A class for each of some trials, or why there is none.
struct Prediction {
  const Fault* fault = nullptr;
  std::vector<int> labels = {};
  /// `reports::decision_width` values for each trial.
  std::vector<double> decisions = {};
  Tuned tuned = {};
};

/// From feature vectors to classes. `fit_decoders` and `apply_decoders` in compute/ call it for batches of
/// folds.
class Classifier {
 public:
  virtual ~Classifier() = default;
  /// Adds what it learns to `fit`. Returns why it failed, or null.
  virtual const Fault* fit(const FeatureTable& table, FittedArrays& fit) const = 0;
  /// Classifies the rows of `features`.
  virtual Prediction apply(const FittedArrays& fit, const Matrix& features, int classes) const = 0;
  /// Whether its decision values are log-odds, or with more than two classes log-posteriors.
  virtual bool gives_probabilities() const { return true; }
};

/// From log-posteriors, which may be off by a term for each trial. A single column is that of the
/// second class against the first.
Prediction predict_from_scores(const Matrix& scores);

// Arrays that several classifiers keep: "mean" and "scale" standardise the features, and "weights" and "bias"
// map them to scores.

/// Returns the standardised training features.
Matrix fit_scaling(const Matrix& train, FittedArrays& fit);
Matrix apply_scaling(const FittedArrays& fit, const Matrix& features);
void add_linear(LinearModel model, FittedArrays& fit);
Matrix apply_linear(const FittedArrays& fit, const Matrix& features);

/// The whole map from a linear classifier's features to its scores, scaling included. Nothing for any other.
std::optional<LinearModel> linear_model_of(const FittedArrays& fit);

}  // namespace eegsweep::host
