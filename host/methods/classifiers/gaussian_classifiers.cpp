// Classifiers that give each class a Gaussian of its own.

#include <cmath>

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

class NaiveBayes final : public Classifier {
 public:
  Decider train(const FeatureTable& table) const override {
    // scikit-learn's floor under each variance, which is a share of the largest.
    constexpr double kSmoothing = 1e-9;
    const Standardizer standardize(table.train);
    const Matrix train = standardize(table.train), means = class_means(train, table.labels, table.classes);
    const std::vector<Matrix> residuals = residuals_by_class(train, table.labels, means);
    Matrix precisions(train.cols(), table.classes);
    Vector levels(table.classes);
    for (int c = 0; c < table.classes; ++c) {
      precisions.col(c) = 1 / (residuals[c].cwiseAbs2().colwise().mean().transpose().array() + kSmoothing);
      levels[c] = std::log(residuals[c].rows()) + precisions.col(c).array().log().sum() / 2;
    }
    return [=](const Matrix& features) {
      const Matrix test = standardize(features);
      Matrix scores(test.rows(), levels.size());
      for (Index c = 0; c < levels.size(); ++c)
        scores.col(c) =
            levels[c] - product((test.rowwise() - means.row(c)).cwiseAbs2(), precisions.col(c)).array() / 2;
      return predict_from_scores(scores);
    };
  }
};

/// Friedman (1989), equations 16 and 18.
class RegularisedDiscriminant final : public Classifier {
 public:
  explicit RegularisedDiscriminant(const Settings& settings)
      : pooling_(settings.number("rda_pooling")), shrinkage_(settings.number("rda_shrinkage")) {}

  Decider train(const FeatureTable& table) const override {
    const Matrix means = class_means(table.train, table.labels, table.classes);
    const std::vector<Matrix> residuals = residuals_by_class(table.train, table.labels, means);
    std::vector<Matrix> scatters(table.classes);
    Matrix pooled = Matrix::Zero(means.cols(), means.cols());
    for (int c = 0; c < table.classes; ++c)
      pooled += scatters[c] = inner_products_of_columns(residuals[c], residuals[c]);
    std::vector<Matrix> factors(table.classes);
    Vector levels(table.classes);
    for (int c = 0; c < table.classes; ++c) {
      const double weight = (1 - pooling_) * residuals[c].rows() + pooling_ * table.train.rows();
      Matrix covariance = ((1 - pooling_) * scatters[c] + pooling_ * pooled) / weight;
      const double level = covariance.diagonal().mean();
      covariance *= 1 - shrinkage_;
      covariance.diagonal().array() += shrinkage_ * level;
      const auto lower = cholesky(covariance);
      if (!lower || !(lower->diagonal().cwiseAbs2().minCoeff() > 1e-12 * level))
        return failing_with(kSingularFeatures);
      factors[c] = *lower;
      levels[c] = std::log(residuals[c].rows()) - lower->diagonal().array().log().sum();
    }
    return [means, factors = std::move(factors), levels](const Matrix& test) {
      Matrix scores(test.rows(), levels.size());
      for (Index c = 0; c < levels.size(); ++c) {
        const Matrix whitened = solve_lower(factors[c], (test.rowwise() - means.row(c)).transpose());
        scores.col(c) = levels[c] - whitened.colwise().squaredNorm().transpose().array() / 2;
      }
      return predict_from_scores(scores);
    };
  }

 private:
  double pooling_, shrinkage_;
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

}  // namespace eegsweep::host
