#include "host/methods/classifier.hpp"

#include "kernels/parallel.hpp"

namespace eegsweep::host {

Predictions classify_each(const FoldFeatures& features, StageFits& fits,
                          const std::function<const Fault*(const FeatureTable&, FittedArrays&)>& fit,
                          const std::function<Prediction(const FittedArrays&, const Matrix&)>& apply) {
  const HostFeatures folds(features);
  const auto classify = [&](Index k) -> Prediction {
    if (!fits.stored().empty()) return apply(fits.stored()[k], matrix_of(folds.tests(k)));
    if (const Fault* fault = folds.fault(k)) return {fault};

    FittedArrays learnt;
    if (const Fault* fault = fit(folds.training()[k], learnt)) return {fault};
    Prediction prediction = folds.tests(k).rows > 0 ? apply(learnt, matrix_of(folds.tests(k))) : Prediction();
    fits.keep(k, std::move(learnt));
    return prediction;
  };

  std::vector<Prediction> each(features.size());
  kernels::parallel_for_each(each.size(), [&](std::size_t k) { each[k] = classify(static_cast<Index>(k)); });
  Predictions all(features.size());
  for (const Prediction& prediction : each) all.add(prediction);
  return all;
}

kernels::Deferred<Predictions> FoldwiseClassifier::classify(const FoldFeatures& features,
                                                            StageFits& fits) const {
  return classify_each(
      features, fits, [&](const FeatureTable& table, FittedArrays& fit) { return fit_one(table, fit); },
      [&](const FittedArrays& fit, const Matrix& tests) {
        return apply_one(fit, tests, features.classes());
      });
}

FoldTables standardized_features(const FoldTables& features, StageFits& fits) {
  if (fits.are_transient()) return features.standardized();
  if (!fits.stored().empty()) return features.scaled(fits.stored("mean"), fits.stored("scale"));

  kernels::Scalings learnt;
  FoldTables standard = features.standardized(&learnt);
  fits.keep("mean", learnt.means);
  fits.keep("scale", learnt.scales);
  return standard;
}

kernels::Deferred<kernels::HostTables> linear_outputs(const FoldTables& features,
                                                      kernels::LinearOptions options, StageFits& fits) {
  if (fits.are_transient()) return features.linear_test_scores(options);
  // A stored fit has no training trials.
  if (!fits.stored().empty()) return features.mapped(fits.stored("weights"), fits.stored("bias")).host();

  kernels::LinearModels learnt;
  kernels::Deferred<kernels::HostTables> outputs = features.linear_test_scores(options, &learnt);
  fits.keep("weights", learnt.weights);
  fits.keep("bias", learnt.biases);
  return outputs;
}

kernels::Deferred<Predictions> predictions_from(kernels::Deferred<kernels::HostTables> outputs, Outputs kind,
                                                int classes) {
  return then(std::move(outputs), [kind, classes](const kernels::HostTables& tables) {
    Index trials = 0;
    for (const Table& table : tables.views) trials += table.rows;

    Predictions predictions(std::ssize(tables.views), trials);
    for (Index k = 0; k < std::ssize(tables.views); ++k) {
      if (const Fault* fault = fault_in(tables, k)) {
        predictions.add({fault});
      } else if (kind == Outputs::votes) {
        predictions.add_votes(tables[k], classes);
      } else {
        predictions.add_scores(tables[k]);
      }
    }
    return predictions;
  });
}

Matrix fit_scaling(const Matrix& train, FittedArrays& fit) {
  const Standardizer standardize(train);
  fit.add("mean", standardize.mean());
  fit.add("scale", standardize.scale());
  return apply_scaling(fit, train);
}

Matrix apply_scaling(const FittedArrays& fit, const Matrix& features) {
  return shifted_and_scaled(features, fit["mean"].data(), fit["scale"].data());
}

std::optional<LinearModel> linear_model_of(const FittedArrays& fit) {
  if (fit.find("weights") == nullptr || fit.find("support_vectors") != nullptr) return std::nullopt;
  LinearModel model{fit["weights"], fit["bias"]};
  if (fit.find("scale") == nullptr) return model;
  for (Index j = 0; j < model.weights.rows(); ++j) model.weights.row(j) *= fit["scale"](0, j);
  model.bias -= product(fit["mean"], model.weights);
  return model;
}

}  // namespace eegsweep::host
