#include "host/learning/elastic_net.hpp"
#include "host/learning/lda.hpp"
#include "host/learning/logistic.hpp"
#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

Decider deciding_by(LinearModel model) {
  return [model = std::move(model)](const Matrix& test) { return predict_from_scores(model(test)); };
}

class Lda final : public Classifier {
 public:
  Decider train(const FeatureTable& table) const override {
    return deciding_by(fit_lda(table.train, table.labels, table.classes));
  }
};

class Logistic final : public Classifier {
 public:
  explicit Logistic(const Settings& settings)
      : c_(settings.number("c")),
        l1_ratio_(settings.is("classifier", "elastic-net") ? settings.number("l1_ratio") : 0) {}

  Decider train(const FeatureTable& table) const override {
    const auto model = fit_elastic_net(table.train, table.labels, table.classes, c_, l1_ratio_);
    return model ? deciding_by(*model) : failing_with(kNotConverged);
  }

 private:
  double c_, l1_ratio_;
};

/// Its features are squared distances, class after class within each band and set of filters.
class NearestMean final : public Classifier {
 public:
  Decider train(const FeatureTable& table) const override {
    return [classes = table.classes](const Matrix& test) {
      Matrix scores = Matrix::Zero(test.rows(), classes);
      for (Index column = 0; column < test.cols(); ++column) scores.col(column % classes) -= test.col(column);
      return predict_from_scores(scores);
    };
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
