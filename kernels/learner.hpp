#pragma once

#include <compare>
#include "kernels/status.hpp"
#include "kernels/tables.hpp"

namespace eegsweep::learning {
class TrialProducts;
}  // namespace eegsweep::learning

namespace eegsweep::kernels {

/// Decision values for each trial: one for two classes, larger for the second, and else one for each class.
constexpr int decision_width(int classes) { return classes == 2 ? 1 : classes; }

/// A column is constant if its deviation is below this share of its mean.
constexpr double kConstantColumn = 1e-13;
/// LDA ignores directions in which the standardised variance within the classes is below this.
constexpr double kLeastLdaVariance = 1e-8;
/// A thousandth of LIBSVM's default, so that predictions do not depend on the path to the optimum.
constexpr double kSvmTolerance = 1e-6;

/// Up to this many trials, a learner may solve several problems side by side, and so wants them in one call.
constexpr Index kMostTrialsInLanes = 200;

/// The features of some training trials, with a label for each. Every class occurs.
struct TrainingSet {
  Table features;
  std::span<const int> labels;
  int classes = 0;
  /// Null, or those of the features, which other fits may share.
  learning::TrialProducts* products = nullptr;
};

/// For each table, a row of means and a row of the factors that follow them.
struct Scalings {
  Tables means, scales;
};

struct LinearOptions {
  enum class Kind : std::uint8_t {
    /// A log-posterior for each class, up to a shared term; see `learning::fit_lda`.
    lda,
    /// The same as one score fewer: each further class against the first.
    lda_scores,
    /// A log-posterior for each class; see `learning::fit_shrunk_lda`.
    shrunk_lda,
    /// `decision_width` outputs; see `learning::fit_elastic_net`.
    logistic,
    /// LIBSVM's linear machine, with an output for each pair of classes that is positive for the second.
    svm
  };

  Kind kind = Kind::lda;
  /// The weight of the training loss against the penalty, and that penalty's L1 share.
  double c = 1, l1_ratio = 0;
  /// Whether each class counts as much as any other, whatever its number of trials.
  bool is_balanced = false;

  int outputs(int classes) const {
    if (kind == Kind::logistic) return decision_width(classes);
    if (kind == Kind::svm) return classes * (classes - 1) / 2;
    return kind == Kind::lda_scores ? classes - 1 : classes;
  }
  auto operator<=>(const LinearOptions&) const = default;
};

/// Each model's scores are `features * weights + bias`. A failed one is all zeros.
struct LinearModels {
  Tables weights, biases;
  Statuses statuses;
};

/// A fold's test trials, with what a model made of them.
struct TestedSet {
  std::span<const int> labels, predictions;
  /// `decision_width` values for each trial, or none.
  std::span<const double> decisions;
  int classes = 0;
};

/// Each as scikit-learn defines it, or NaN where it is undefined.
struct Scores {
  double accuracy, balanced_accuracy, kappa;
  /// With more than two classes, the mean of each class against the rest. It needs decision values.
  double auc;
};

/// Batched selection, linear classifiers and scoring, in float64 whatever a back end's precision.
///
/// A batch's problems may differ in size. Each result depends on its own problem alone. Several threads may
/// call at once, and idle ones help with large problems. The public functions check their arguments and
/// allocate the results; a back end overrides the private ones that fill them.
class Learner {
 public:
  virtual ~Learner() = default;

  /// What gives each column zero mean and unit variance, as scikit-learn's StandardScaler does. A constant
  /// column gets a scale of zero.
  Scalings fit_scaling(std::span<const Table> features) const;
  Tables apply_scaling(std::span<const Table> features, std::span<const Table> means,
                       std::span<const Table> scales) const;

  LinearModels fit_linear(std::span<const TrainingSet> sets, LinearOptions options) const;
  Tables apply_linear(std::span<const Table> features, std::span<const Table> weights,
                      std::span<const Table> biases) const;

  /// The Lasso's weights, features × lambdas, for targets of 1 in the class `positive` and -1 in the others.
  /// The features are centred, and the lambdas descend; see `learning::lasso_path`.
  Tables lasso(std::span<const TrainingSet> sets, int positive, std::span<const double> lambdas) const;

  /// A column of each feature's mutual information with the class, in bits: from a histogram, or with no
  /// `bins` from Parzen windows.
  Tables information(std::span<const TrainingSet> sets, int bins) const;

  std::vector<Scores> score(std::span<const TestedSet> sets) const;

 private:
  virtual void write_scalings(std::span<const Table> features, Scalings& out) const = 0;
  virtual void write_scaled(std::span<const Table> features, std::span<const Table> means,
                            std::span<const Table> scales, Tables& out) const = 0;
  virtual void write_models(std::span<const TrainingSet> sets, LinearOptions options,
                            LinearModels& out) const = 0;
  virtual void write_outputs(std::span<const Table> features, std::span<const Table> weights,
                             std::span<const Table> biases, Tables& out) const = 0;
  virtual void write_lassos(std::span<const TrainingSet> sets, int positive, std::span<const double> lambdas,
                            Tables& out) const = 0;
  virtual void write_information(std::span<const TrainingSet> sets, int bins, Tables& out) const = 0;
  virtual void write_scores(std::span<const TestedSet> sets, std::span<Scores> out) const = 0;
};

}  // namespace eegsweep::kernels
