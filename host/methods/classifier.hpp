#pragma once

#include "host/methods/fold_features.hpp"
#include "host/methods/prediction.hpp"
#include "host/methods/stage_fits.hpp"

namespace eegsweep::host {

/// From feature vectors to classes.
class Classifier {
 public:
  virtual ~Classifier() = default;
  /// Classifies the test trials of each fold, by what it learns of the training trials or by a stored fit.
  virtual kernels::Deferred<Predictions> classify(const FoldFeatures& features, StageFits& fits) const = 0;
  /// Whether it takes tables of that size on a device.
  virtual bool suits_device(kernels::TableSize /*size*/) const { return false; }
  /// Whether it may hold a matrix of trials × trials where the features are fewer than the trials, and
  /// whether it may do so however few they are.
  virtual bool forms_kernel() const { return false; }
  virtual bool always_forms_kernel() const { return false; }
  /// Whether its decision values are log-odds, or with more than two classes log-posteriors.
  virtual bool gives_probabilities() const { return true; }
};

/// For classifiers that are no batched operations. They take a fold at a time, in main memory.
class FoldwiseClassifier : public Classifier {
 public:
  kernels::Deferred<Predictions> classify(const FoldFeatures& features, StageFits& fits) const final;

 private:
  /// Adds what it learns to `fit`. Returns why it failed, or null.
  virtual const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const = 0;
  virtual Prediction apply_one(const FittedArrays& fit, const Matrix& features, int classes) const = 0;
};

/// Fits and applies a classifier to each fold in turn. `fit` adds what it learns to its arrays, and returns
/// why it failed, or null.
Predictions classify_each(const FoldFeatures& features, StageFits& fits,
                          const std::function<const Fault*(const FeatureTable&, FittedArrays&)>& fit,
                          const std::function<Prediction(const FittedArrays&, const Matrix&)>& apply);

// Arrays that several classifiers keep: "mean" and "scale" standardise the features, and "weights" and "bias"
// map them to scores.

FoldTables standardized_features(const FoldTables& features, StageFits& fits);
/// The test trials' outputs.
kernels::Deferred<kernels::HostTables> linear_outputs(const FoldTables& features,
                                                      kernels::LinearOptions options, StageFits& fits);

/// What a table of test trials' outputs holds: see `predict_from_scores` and `predict_from_votes`.
enum class Outputs : std::uint8_t { scores, votes };
kernels::Deferred<Predictions> predictions_from(kernels::Deferred<kernels::HostTables> outputs, Outputs kind,
                                                int classes);

/// The same scaling for one fold. Returns the standardised training features.
Matrix fit_scaling(const Matrix& train, FittedArrays& fit);
Matrix apply_scaling(const FittedArrays& fit, const Matrix& features);

/// The whole map from a linear classifier's features to its scores, scaling included. Nothing for any other.
std::optional<LinearModel> linear_model_of(const FittedArrays& fit);

}  // namespace eegsweep::host
