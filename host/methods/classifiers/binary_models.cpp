#include "host/methods/classifiers/binary_models.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>

#include "host/methods/decoder.hpp"

namespace eegsweep::host {
namespace {

/// One contrast's rows and columns of a feature table. Its own class has the label 0.
class BinaryTable {
 public:
  /// Of the trials at some `rows`.
  BinaryTable(const FeatureTable& whole, int set, const ClassContrast& contrast, std::span<const int> rows)
      : columns(whole.columns_with(&FeatureOrigin::set, {&set, 1})), inner_(whole.inner) {
    const std::vector<int>& groups = whole.split->train_groups;
    split_.classes = 2;
    for (const int row : rows) {
      const int label = whole.labels()[row];
      if (label != contrast.own && !std::ranges::binary_search(contrast.others, label)) continue;
      split_.train.push_back(row);
      split_.train_labels.push_back(label == contrast.own ? 0 : 1);
      if (groups.size() == whole.labels().size()) split_.train_groups.push_back(groups[row]);
    }
    for (const int column : columns) {
      FeatureOrigin& origin = origins_.emplace_back(whole.origins[column]);
      origin.partner = static_cast<int>(std::ranges::lower_bound(columns, origin.partner) - columns.begin());
    }
    features_ = matrix_of(whole.train)(split_.train, columns);
    if (whole.guide_power.cols > 0) guides_ = matrix_of(whole.guide_power)(split_.train, Eigen::all);
  }

  /// Returns why that failed, or null.
  const Fault* fit(const Learner& learner, const Pipeline& binary, Decoder& decoder) const {
    const std::array splits{&split_};
    const kernels::SharedFolds folds = folds_of(splits);
    const FoldTables guides(learner, folds, {{table_of(guides_)}});
    const FoldFeatures features{{learner, folds, {{table_of(features_)}}},
                                splits,
                                inner_,
                                origins_,
                                guides_.size() > 0 ? &guides : nullptr};
    SharedRankings rankings;
    if (const Fault* fault =
            fit_decoder(binary, features, select_features(binary, features, rankings), decoder))
      return fault;
    // A model that is not finite shows on any trial.
    return apply_decoder(learner, binary, decoder, table_of(features_).top(1), 2).fault;
  }

  std::vector<int> columns;

 private:
  const InnerFolds* inner_;
  Split split_;
  std::vector<FeatureOrigin> origins_;
  Matrix features_, guides_;
};

class BinaryModels final : public Classifier {
 public:
  BinaryModels(const Pipeline& binary, Contrasts kind) : binary_(binary), kind_(kind) {}

  kernels::Deferred<Predictions> classify(const FoldFeatures& features, StageFits& fits) const override {
    const Learner& learner = features.tables.learner();
    return classify_each(
        features, fits,
        [&](const FeatureTable& table, FittedArrays& fit) { return fit_one(learner, table, fit); },
        [&](const FittedArrays& fit, const Matrix& tests) {
          return apply_one(learner, fit, tests, features.classes());
        });
  }

  bool forms_kernel() const override { return binary_.classifier->forms_kernel(); }
  bool always_forms_kernel() const override { return binary_.classifier->always_forms_kernel(); }
  bool gives_probabilities() const override {
    return kind_ != Contrasts::pairs && binary_.classifier->gives_probabilities();
  }

 private:
  static std::string prefix_of(Index model) { return fmt::format("model_{}/", model); }

  static void store(const Decoder& decoder, const std::string& prefix, FittedArrays& fit) {
    fit.add(prefix + "selected", as_column(decoder.columns));
    fit.add(prefix + "reduction_weights", decoder.reduction.weights);
    fit.add(prefix + "reduction_bias", decoder.reduction.bias);
    for (const auto& [name, values] : decoder.classifier.entries())
      fit.add(fmt::format("{}classifier/{}", prefix, name), values);
  }

  static Decoder stored(const FittedArrays& fit, const std::string& prefix) {
    Decoder decoder{as_integers(fit[prefix + "selected"])};
    if (fit[prefix + "reduction_weights"].size() > 0)
      decoder.reduction = {fit[prefix + "reduction_weights"], fit[prefix + "reduction_bias"]};
    const std::string own = prefix + "classifier/";
    for (const auto& [name, values] : fit.entries()) {
      if (name.starts_with(own)) decoder.classifier.add(name.substr(own.size()), values);
    }
    return decoder;
  }

  Prediction applied(const Learner& learner, const Decoder& decoder, const Matrix& features) const {
    return apply_decoder(learner, binary_, decoder, table_of(features), 2);
  }

  static int set_of(const ClassContrast& contrast, int classes, Contrasts kind) {
    const std::vector<ClassContrast> all = class_contrasts(classes, kind);
    return static_cast<int>(std::ranges::find(all, contrast) - all.begin());
  }

  /// The classes by their accuracy against the rest on inner folds. The filters stay those of the whole
  /// training fold.
  std::vector<int> chain_of(const Learner& learner, const FeatureTable& table) const {
    const Matrix features = matrix_of(table.train);
    Vector correct = Vector::Zero(table.classes());
    for (const Split& fold : table.inner->within(*table.split).of(table.labels(), table.classes())) {
      for (const ClassContrast& contrast : class_contrasts(table.classes(), Contrasts::against_rest)) {
        const BinaryTable part(table, set_of(contrast, table.classes(), kind_), contrast, fold.train);
        Decoder decoder;
        if (part.fit(learner, binary_, decoder) != nullptr) continue;
        const Prediction found = applied(learner, decoder, features(fold.test, part.columns));
        for (std::size_t k = 0; k < found.labels.size(); ++k)
          correct[contrast.own] +=
              (found.labels[k] == 0) == (table.labels()[fold.test[k]] == contrast.own) ? 1 : 0;
      }
    }
    return ranked_by(correct);
  }

  const Fault* fit_one(const Learner& learner, const FeatureTable& table, FittedArrays& fit) const {
    std::vector<ClassContrast> contrasts = class_contrasts(table.classes(), kind_);
    if (kind_ == Contrasts::subsets) {
      const std::vector<int> chain = chain_of(learner, table);
      fit.add("chain", as_column(chain));
      contrasts.clear();
      for (auto own = chain.begin(); own + 1 != chain.end(); ++own)
        std::ranges::sort(contrasts.emplace_back(ClassContrast{*own, {own + 1, chain.end()}}).others);
    }
    for (Index model = 0; model < std::ssize(contrasts); ++model) {
      const BinaryTable part(table, set_of(contrasts[model], table.classes(), kind_), contrasts[model],
                             kernels::sequence(table.train.rows));
      Decoder decoder;
      if (const Fault* fault = part.fit(learner, binary_, decoder)) return fault;
      fit.add(prefix_of(model) + "columns", as_column(part.columns));
      store(decoder, prefix_of(model), fit);
    }
    return nullptr;
  }

  /// The logarithm of the probability that log-odds of `against` leave.
  static double log_probability(double against) {
    return -std::max(against, 0.0) - std::log1p(std::exp(-std::abs(against)));
  }

  /// The first class to win ends the chain. The decision values are the chances of ending at each class.
  static Prediction follow_chain(const Matrix& outputs, const std::vector<int>& chain) {
    Matrix scores(outputs.rows(), chain.size());
    std::vector<int> labels(outputs.rows(), chain.back());
    for (Index k = 0; k < outputs.rows(); ++k) {
      double reached = 0;
      for (Index step = 0; step < outputs.cols(); ++step) {
        scores(k, chain[step]) = reached + log_probability(outputs(k, step));
        reached += log_probability(-outputs(k, step));
        if (labels[k] == chain.back() && outputs(k, step) <= 0) labels[k] = chain[step];
      }
      scores(k, chain.back()) = reached;
    }
    Prediction prediction = predict_from_scores(table_of(scores));
    prediction.labels = labels;
    for (const int label : chain) prediction.tuned.emplace_back("chain", label);
    return prediction;
  }

  Prediction apply_one(const Learner& learner, const FittedArrays& fit, const Matrix& features,
                       int classes) const {
    // Each is positive where the model's own class loses.
    Matrix outputs(features.rows(),
                   kind_ == Contrasts::subsets ? classes - 1 : std::ssize(class_contrasts(classes, kind_)));
    for (Index model = 0; model < outputs.cols(); ++model) {
      const Prediction own = applied(learner, stored(fit, prefix_of(model)),
                                     features(Eigen::all, as_integers(fit[prefix_of(model) + "columns"])));
      if (own.fault != nullptr) return {own.fault};
      outputs.col(model) = Vector::Map(own.decisions.data(), outputs.rows());
    }
    if (kind_ == Contrasts::pairs) return predict_from_votes(table_of(outputs), classes);
    if (kind_ == Contrasts::subsets) return follow_chain(outputs, as_integers(fit["chain"]));
    const Matrix scores = outputs.unaryExpr(&log_probability);
    return predict_from_scores(table_of(scores));
  }

  const Pipeline& binary_;
  Contrasts kind_;
};

}  // namespace

std::unique_ptr<Classifier> make_binary_models(const Pipeline& binary, Contrasts kind) {
  return std::make_unique<BinaryModels>(binary, kind);
}

}  // namespace eegsweep::host
