#include "host/learning/elastic_net.hpp"
#include "host/learning/lda.hpp"
#include "host/learning/logistic.hpp"
#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

class Lda final : public Classifier {
 public:
  Prediction classify(const FeatureTable& table) const override {
    return predict_from_scores(fit_lda(table.train, table.labels, table.classes)(table.test));
  }
};

class Logistic final : public Classifier {
 public:
  explicit Logistic(const Settings& settings)
      : c_(settings.number("c")),
        l1_ratio_(settings.is("classifier", "elastic-net") ? settings.number("l1_ratio") : 0) {}

  Prediction classify(const FeatureTable& table) const override {
    const auto model = fit_elastic_net(table.train, table.labels, table.classes, c_, l1_ratio_);
    return model ? predict_from_scores((*model)(table.test)) : Prediction{&kNotConverged};
  }

 private:
  double c_, l1_ratio_;
};

/// Its features are squared distances, class after class within each band and set of filters.
class NearestMean final : public Classifier {
 public:
  Prediction classify(const FeatureTable& table) const override {
    Matrix scores = Matrix::Zero(table.test.rows(), table.classes);
    for (Index column = 0; column < table.test.cols(); ++column)
      scores.col(column % table.classes) -= table.test.col(column);
    return predict_from_scores(scores);
  }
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
