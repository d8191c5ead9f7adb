// Classifiers that give each class a density of its own.

#include <cmath>

#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// Each class's rows of `features`, less their mean.
std::vector<Matrix> residuals_by_class(const Matrix& features, std::span<const int> labels,
                                       const Matrix& means) {
  std::vector<std::vector<Index>> rows(means.rows());
  for (Index k = 0; k < features.rows(); ++k) rows[labels[k]].push_back(k);
  std::vector<Matrix> residuals(means.rows());
  for (Index c = 0; c < means.rows(); ++c)
    residuals[c] = features(rows[c], Eigen::all).rowwise() - means.row(c);
  return residuals;
}

class NaiveBayes final : public FoldwiseClassifier {
 public:
  explicit NaiveBayes(const Settings& settings) : class_weight_(settings) {}

  const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const override {
    // scikit-learn's floor under each variance, which is a share of the largest.
    constexpr double kSmoothing = 1e-9;
    const Matrix train = fit_scaling(matrix_of(table.train), fit),
                 means = class_means(train, table.labels(), table.classes());
    const std::vector<Matrix> residuals = residuals_by_class(train, table.labels(), means);
    Matrix precisions(train.cols(), table.classes());
    Vector levels(table.classes());
    for (int c = 0; c < table.classes(); ++c) {
      precisions.col(c) = 1 / (residuals[c].cwiseAbs2().colwise().mean().transpose().array() + kSmoothing);
      levels[c] = std::log(residuals[c].rows()) + precisions.col(c).array().log().sum() / 2;
    }
    fit.add("class_means", means);
    fit.add("precisions", std::move(precisions));
    fit.add("levels", levels + class_weight_.log_shifts(table));
    return nullptr;
  }

  Prediction apply_one(const FittedArrays& fit, const Matrix& features, int classes) const override {
    const Matrix test = apply_scaling(fit, features);
    Matrix scores(test.rows(), classes);
    for (int c = 0; c < classes; ++c) {
      const Matrix squares = (test.rowwise() - fit["class_means"].row(c)).cwiseAbs2();
      scores.col(c) = fit["levels"](c, 0) - product(squares, fit["precisions"].col(c)).array() / 2;
    }
    return predict_from_scores(table_of(scores));
  }

 private:
  ClassWeight class_weight_;
};

/// Naive Bayes with a Gaussian Parzen window for each class and feature (Ang et al. 2012a).
class ParzenBayes final : public FoldwiseClassifier {
 public:
  explicit ParzenBayes(const Settings& settings) : class_weight_(settings) {}

  const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const override {
    // Of a standardised feature, so that one which is constant in a class still has a density.
    constexpr double kLeastWidth = 1e-6;
    const Matrix train = fit_scaling(matrix_of(table.train), fit);
    const std::vector<Matrix> residuals =
        residuals_by_class(train, table.labels(), class_means(train, table.labels(), table.classes()));
    Matrix widths(table.classes(), train.cols());
    for (int c = 0; c < table.classes(); ++c) {
      const double count = residuals[c].rows();
      widths.row(c) = (std::pow(4 / (3 * count), 0.2) / std::sqrt(std::max(1.0, count - 1)) *
                       residuals[c].colwise().norm())
                          .cwiseMax(kLeastWidth);
    }
    // The first feature's sum of kernels carries the prior, and each further one is divided by the class's
    // count.
    const Vector counts = class_priors(table.labels(), table.classes()) * train.rows();
    const Vector levels = (1.0 - train.cols()) * counts.array().log() - widths.array().log().rowwise().sum();
    fit.add("centres", train);
    fit.add("labels", as_column(table.labels()));
    fit.add("widths", widths);
    fit.add("levels", levels + class_weight_.log_shifts(table));
    return nullptr;
  }

  Prediction apply_one(const FittedArrays& fit, const Matrix& features, int classes) const override {
    const Matrix test = apply_scaling(fit, features);
    const std::vector<Matrix> centres =
        residuals_by_class(fit["centres"], as_integers(fit["labels"]), Matrix::Zero(classes, test.cols()));
    Matrix scores = fit["levels"].transpose().replicate(test.rows(), 1);
    Eigen::ArrayXd exponents;
    for (int c = 0; c < classes; ++c) {
      for (Index j = 0; j < test.cols(); ++j) {
        const double width = fit["widths"](c, j);
        for (Index k = 0; k < test.rows(); ++k) {
          exponents = -((centres[c].col(j).array() - test(k, j)) / width).square() / 2;
          const double nearest = exponents.maxCoeff();
          scores(k, c) += nearest + std::log((exponents - nearest).exp().sum());
        }
      }
    }
    return predict_from_scores(table_of(scores));
  }

 private:
  ClassWeight class_weight_;
};

/// Friedman (1989), equations 16 and 18.
class RegularisedDiscriminant final : public FoldwiseClassifier {
 public:
  explicit RegularisedDiscriminant(const Settings& settings)
      : pooling_(settings.number("rda_pooling")),
        shrinkage_(settings.number("rda_shrinkage")),
        class_weight_(settings) {}

  const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const override {
    const Matrix train = matrix_of(table.train), means = class_means(train, table.labels(), table.classes());
    const std::vector<Matrix> residuals = residuals_by_class(train, table.labels(), means);
    std::vector<Matrix> scatters(table.classes());
    Matrix pooled = Matrix::Zero(means.cols(), means.cols());
    for (int c = 0; c < table.classes(); ++c)
      pooled += scatters[c] = inner_products_of_columns(residuals[c], residuals[c]);
    const Index n = means.cols();
    // The Cholesky factor of each class's covariance, side by side.
    Matrix factors(n, n * table.classes());
    Vector levels(table.classes());
    for (int c = 0; c < table.classes(); ++c) {
      const double weight = (1 - pooling_) * residuals[c].rows() + pooling_ * table.train.rows;
      Matrix covariance = ((1 - pooling_) * scatters[c] + pooling_ * pooled) / weight;
      const double level = covariance.diagonal().mean();
      covariance *= 1 - shrinkage_;
      covariance.diagonal().array() += shrinkage_ * level;
      const auto lower = cholesky(covariance);
      if (!lower || !(lower->diagonal().cwiseAbs2().minCoeff() > 1e-12 * level)) return &kSingularFeatures;
      factors.middleCols(c * n, n) = *lower;
      levels[c] = std::log(residuals[c].rows()) - lower->diagonal().array().log().sum();
    }
    fit.add("class_means", means);
    fit.add("factors", std::move(factors));
    fit.add("levels", levels + class_weight_.log_shifts(table));
    return nullptr;
  }

  Prediction apply_one(const FittedArrays& fit, const Matrix& features, int classes) const override {
    const Index n = features.cols();
    Matrix scores(features.rows(), classes);
    for (int c = 0; c < classes; ++c) {
      const Matrix whitened = solve_lower(fit["factors"].middleCols(c * n, n),
                                          (features.rowwise() - fit["class_means"].row(c)).transpose());
      scores.col(c) = fit["levels"](c, 0) - whitened.colwise().squaredNorm().transpose().array() / 2;
    }
    return predict_from_scores(table_of(scores));
  }

 private:
  double pooling_, shrinkage_;
  ClassWeight class_weight_;
};

/// The candidates descend, so that a tie goes to the stronger regularisation.
Parameter rda_weight(const char* name, const char* help) {
  return {name,
          Parameter::Kind::number,
          std::string(kTuned),
          help,
          0,
          1,
          {{kTuned, "1, 0.75, 0.5, 0.25 or 0, by inner accuracy"}},
          {1, 0.75, 0.5, 0.25, 0}};
}

}  // namespace

StageEntry<Classifier> naive_bayes_stage() {
  return stage_entry<Classifier, NaiveBayes>({"gnb", "Gaussian naive Bayes on standardised features"});
}

StageEntry<Classifier> rda_stage() {
  return stage_entry<Classifier, RegularisedDiscriminant>(
      {"rda",
       "Friedman's regularised discriminant analysis",
       {rda_weight("rda_pooling", "how far each class's covariance moves toward the pooled one"),
        rda_weight("rda_shrinkage", "how far it then moves toward a scaled identity")}});
}

StageEntry<Classifier> parzen_bayes_stage() {
  return stage_entry<Classifier, ParzenBayes>(
      {"nbpw", "naive Bayes with a Parzen window for each class and feature"});
}

}  // namespace eegsweep::host
