#include "host/learning/elastic_net.hpp"
#include "host/learning/lda.hpp"
#include "host/learning/logistic.hpp"
#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

class LinearClassifier : public Classifier {
 public:
  Prediction apply(const FittedArrays& fit, const Matrix& features, int /*classes*/) const final {
    return predict_from_scores(apply_linear(fit, features));
  }
};

class Lda final : public LinearClassifier {
 public:
  explicit Lda(const Settings& settings) : class_weight_(settings) {}

  const Fault* fit(const FeatureTable& table, FittedArrays& fit) const override {
    LinearModel model = fit_lda(table.train, table.labels, table.classes);
    if (class_weight_.is_balanced()) model.bias += class_weight_.log_shifts(table).transpose();
    add_linear(std::move(model), fit);
    return nullptr;
  }

 private:
  ClassWeight class_weight_;
};

class Logistic final : public LinearClassifier {
 public:
  explicit Logistic(const Settings& settings)
      : c_(settings.number("c")),
        l1_ratio_(settings.is("classifier", "elastic-net") ? settings.number("l1_ratio") : 0),
        class_weight_(settings) {}

  const Fault* fit(const FeatureTable& table, FittedArrays& fit) const override {
    auto model = fit_elastic_net(table.train, {table.labels, class_weight_.of(table)}, c_, l1_ratio_);
    if (!model) return &kNotConverged;
    add_linear(std::move(*model), fit);
    return nullptr;
  }

 private:
  double c_, l1_ratio_;
  ClassWeight class_weight_;
};

/// Its features are squared distances, class after class within each band and set of filters.
class NearestMean final : public Classifier {
 public:
  const Fault* fit(const FeatureTable& /*table*/, FittedArrays& /*fit*/) const override { return nullptr; }
  Prediction apply(const FittedArrays& /*fit*/, const Matrix& features, int classes) const override {
    Matrix scores = Matrix::Zero(features.rows(), classes);
    for (Index column = 0; column < features.cols(); ++column)
      scores.col(column % classes) -= features.col(column);
    return predict_from_scores(scores);
  }
  bool gives_probabilities() const override { return false; }
};

}  // namespace

StageEntry<Classifier> lda_stage() {
  return stage_entry<Classifier, Lda>({"lda", "linear discriminant analysis, without shrinkage"});
}

StageEntry<Classifier> logistic_stage() {
  return stage_entry<Classifier, Logistic>(
      {"logistic", "L2-penalised logistic regression on unstandardised features", {cost_parameter()}});
}

StageEntry<Classifier> elastic_net_stage() {
  return stage_entry<Classifier, Logistic>(
      {"elastic-net",
       "the same with an L1 and an L2 penalty",
       {cost_parameter(), {"l1_ratio", Parameter::Kind::number, 0.5, "the L1 share of the penalty", 0, 1}}});
}

StageEntry<Classifier> nearest_mean_stage() {
  return stage_entry<Classifier, NearestMean>(
      {"nearest", "the class at the least squared distance, summed over bands"});
}

}  // namespace eegsweep::host
