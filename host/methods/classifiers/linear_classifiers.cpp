#include <array>
#include <set>
#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/lda.hpp"

namespace eegsweep::host {
namespace {

/// LDA with or without shrinkage, or logistic regression with any penalty.
class LinearClassifier final : public Classifier {
 public:
  explicit LinearClassifier(const Settings& settings) {
    options_.is_balanced = ClassWeight(settings).is_balanced();
    if (settings.is("classifier", "lda")) return;
    if (settings.is("classifier", "shrunk-lda")) {
      options_.kind = kernels::LinearOptions::Kind::shrunk_lda;
      return;
    }
    options_.kind = kernels::LinearOptions::Kind::logistic;
    options_.c = settings.number("c");
    if (settings.is("classifier", "elastic-net")) options_.l1_ratio = settings.number("l1_ratio");
  }

  kernels::Deferred<Predictions> classify(const FoldFeatures& features, StageFits& fits) const override {
    return predictions_from(linear_outputs(features.tables, options_, fits), Outputs::scores,
                            features.classes());
  }

  bool suits_device(kernels::TableSize size) const override { return size.suits_model_on_device(options_); }

 private:
  kernels::LinearOptions options_;
};

/// LDA of the other sessions' trials. The tested session's calibration share only moves the thresholds.
class RecalibratedLda final : public FoldwiseClassifier {
 public:
  explicit RecalibratedLda(const Settings& settings) : class_weight_(settings) {}

  const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const override {
    // Each is for the other sessions, and then for the tested one.
    std::array<std::vector<int>, 2> rows, labels;
    for (int k = 0; k < table.train.rows; ++k) {
      const int part = table.split->is_target(table.split->train[k]) ? 1 : 0;
      rows[part].push_back(k);
      labels[part].push_back(table.labels()[k]);
    }
    const auto has_every_class = [&](int part) {
      return std::ssize(std::set(labels[part].begin(), labels[part].end())) == table.classes();
    };
    if (!has_every_class(0)) return &kNoEarlierSession;
    const Matrix train = matrix_of(table.train);
    LinearModel model = fit_lda(train(rows[0], Eigen::all), labels[0], table.classes());
    if (has_every_class(1) || class_weight_.is_balanced())
      model.bias -= class_priors(labels[0], table.classes()).array().log().matrix().transpose();
    if (has_every_class(1)) {
      const auto centre = [&](int part) -> Matrix {
        return class_means(train(rows[part], Eigen::all), labels[part], table.classes()).colwise().mean();
      };
      model.bias += product(centre(0) - centre(1), model.weights);
    }
    fit.add("weights", model.weights);
    fit.add("bias", model.bias);
    return nullptr;
  }

  Prediction apply_one(const FittedArrays& fit, const Matrix& features, int /*classes*/) const override {
    const Matrix scores = LinearModel{fit["weights"], fit["bias"]}(features);
    return predict_from_scores(table_of(scores));
  }

 private:
  ClassWeight class_weight_;
};

/// Its features are squared distances, class after class within each band and set of filters.
class NearestMean final : public Classifier {
 public:
  kernels::Deferred<Predictions> classify(const FoldFeatures& features, StageFits& /*fits*/) const override {
    return predictions_from(features.tables.negated_class_sums(), Outputs::scores, features.classes());
  }

  bool suits_device(kernels::TableSize size) const override { return size.suits_device(); }
  bool gives_probabilities() const override { return false; }
};

}  // namespace

StageEntry<Classifier> lda_stage() {
  return stage_entry<Classifier, LinearClassifier>(
      {"lda", "linear discriminant analysis, without shrinkage"});
}

StageEntry<Classifier> shrunk_lda_stage() {
  return stage_entry<Classifier, LinearClassifier>(
      {"shrunk-lda", "the same with Ledoit-Wolf shrinkage, for many features and few trials"});
}

StageEntry<Classifier> logistic_stage() {
  return stage_entry<Classifier, LinearClassifier>(
      {"logistic", "L2-penalised logistic regression on unstandardised features", {cost_parameter()}});
}

StageEntry<Classifier> elastic_net_stage() {
  return stage_entry<Classifier, LinearClassifier>(
      {"elastic-net",
       "the same with an L1 and an L2 penalty",
       {cost_parameter(), {"l1_ratio", Parameter::Kind::number, 0.5, "the L1 share of the penalty", 0, 1}}});
}

StageEntry<Classifier> nearest_mean_stage() {
  return stage_entry<Classifier, NearestMean>(
      {"nearest", "the class at the least squared distance, summed over bands"});
}

StageEntry<Classifier> recalibrated_lda_stage() {
  return stage_entry<Classifier, RecalibratedLda>(
      {"recalibrated-lda",
       "LDA of the other sessions, whose threshold alone the tested session's calibration moves"});
}

}  // namespace eegsweep::host
