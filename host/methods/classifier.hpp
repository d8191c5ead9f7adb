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

/// What a classifier has learnt of each table of a batch.
class ClassifierFits {
 public:
  ClassifierFits() = default;
  /// Of a classifier that works a table at a time, or from stored models.
  explicit ClassifierFits(std::vector<FittedArrays> each) : faults(each.size()), each_(std::move(each)) {}

  /// An array for each table.
  void add(const char* name, Tables arrays) { batched_.emplace_back(name, std::move(arrays)); }
  std::vector<Table> operator[](std::string_view name) const;
  std::span<const FittedArrays> each() const { return each_; }
  /// A copy of all the arrays of one table.
  FittedArrays arrays_of(Index table) const;

  /// Why each fit failed, or null.
  std::vector<const Fault*> faults;

 private:
  std::vector<FittedArrays> each_;
  std::vector<std::pair<const char*, Tables>> batched_;
};

/// From feature vectors to classes, for a batch of folds with equally many classes.
class Classifier {
 public:
  virtual ~Classifier() = default;
  virtual ClassifierFits fit(const Learner& learner, FeatureTables tables) const = 0;
  /// Classifies the rows of each of `features` with its own fit. What a failed fit gives means nothing.
  virtual std::vector<Prediction> apply(const Learner& learner, const ClassifierFits& fits,
                                        std::span<const Table> features, int classes) const = 0;
  /// If a device can run it alone.
  virtual std::optional<kernels::ClassifierRule> device_rule() const { return std::nullopt; }
  /// From the scores that such a rule gives.
  virtual Prediction predict(Table scores, int classes) const;
  /// Whether it may hold a matrix of trials × trials, however few the features are.
  virtual bool forms_kernel() const { return false; }
  /// Whether its decision values are log-odds, or with more than two classes log-posteriors.
  virtual bool gives_probabilities() const { return true; }
};

/// For classifiers that the learner has no operations for.
class FoldwiseClassifier : public Classifier {
 public:
  ClassifierFits fit(const Learner& learner, FeatureTables tables) const final;
  std::vector<Prediction> apply(const Learner& learner, const ClassifierFits& fits,
                                std::span<const Table> features, int classes) const final;

 private:
  /// Adds what it learns to `fit`. Returns why it failed, or null.
  virtual const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const = 0;
  virtual Prediction apply_one(const FittedArrays& fit, const Matrix& features, int classes) const = 0;
};

/// From log-posteriors, which may be off by a term for each trial. A single column is that of the
/// second class against the first.
Prediction predict_from_scores(Table scores);

/// From an output for each pair of classes, positive for the second.
/// As in LIBSVM a tied vote goes to the earlier class, and as in scikit-learn the decision values
/// are the votes plus the confidence squeezed into (-1/3, 1/3).
Prediction predict_from_votes(Table outputs, int classes);

// Arrays that several classifiers keep: "mean" and "scale" standardise the features, and "weights" and "bias"
// map them to scores.

/// Returns the standardised training features.
Matrix fit_scaling(const Matrix& train, FittedArrays& fit);
Matrix apply_scaling(const FittedArrays& fit, const Matrix& features);
/// Also sets the faults.
void add_linear(kernels::LinearModels models, ClassifierFits& fits);

/// The whole map from a linear classifier's features to its scores, scaling included. Nothing for any other.
std::optional<LinearModel> linear_model_of(const FittedArrays& fit);

}  // namespace eegsweep::host
