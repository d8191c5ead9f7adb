#include "host/methods/classifier.hpp"

namespace eegsweep::host {

Prediction predict_from_scores(const Matrix& scores) {
  if (!scores.allFinite()) return {&kNotFinite};
  Prediction prediction{nullptr, std::vector<int>(scores.rows())};
  if (scores.cols() > 2) {
    const RowMatrix logs = log_softmax(scores);
    prediction.decisions.assign(logs.data(), logs.data() + logs.size());
    for (Index k = 0; k < scores.rows(); ++k) scores.row(k).maxCoeff(&prediction.labels[k]);
    return prediction;
  }
  prediction.decisions.resize(scores.rows());
  for (Index k = 0; k < scores.rows(); ++k) {
    prediction.decisions[k] = scores.cols() == 1 ? scores(k, 0) : scores(k, 1) - scores(k, 0);
    prediction.labels[k] = prediction.decisions[k] > 0 ? 1 : 0;
  }
  return prediction;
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

void add_linear(LinearModel model, FittedArrays& fit) {
  fit.add("weights", std::move(model.weights));
  fit.add("bias", model.bias);
}

Matrix apply_linear(const FittedArrays& fit, const Matrix& features) {
  Matrix scores = product(features, fit["weights"]);
  scores.rowwise() += fit["bias"].row(0);
  return scores;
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
