#include "host/methods/classifier.hpp"
#include <algorithm>
#include <cmath>

namespace eegsweep::host {

std::vector<Table> ClassifierFits::operator[](std::string_view name) const {
  for (const auto& [own_name, arrays] : batched_) {
    const std::span<const Table> views = arrays;
    if (own_name == name) return {views.begin(), views.end()};
  }
  std::vector<Table> views;
  views.reserve(each_.size());
  for (const FittedArrays& fit : each_) views.push_back(table_of(fit[name]));
  return views;
}

FittedArrays ClassifierFits::arrays_of(Index table) const {
  FittedArrays fit = each_.empty() ? FittedArrays() : each_[table];
  for (const auto& [name, arrays] : batched_) fit.add(name, matrix_of(arrays[table]));
  return fit;
}

Prediction Classifier::predict(Table scores, int /*classes*/) const { return predict_from_scores(scores); }

ClassifierFits FoldwiseClassifier::fit(const Learner& /*learner*/, FeatureTables tables) const {
  std::vector<FittedArrays> each(tables.size());
  std::vector<const Fault*> faults(tables.size());
  for (std::size_t k = 0; k < tables.size(); ++k) faults[k] = fit_one(tables[k], each[k]);
  ClassifierFits fits(std::move(each));
  fits.faults = std::move(faults);
  return fits;
}

std::vector<Prediction> FoldwiseClassifier::apply(const Learner& /*learner*/, const ClassifierFits& fits,
                                                  std::span<const Table> features, int classes) const {
  std::vector<Prediction> predictions(features.size());
  for (std::size_t k = 0; k < features.size(); ++k) {
    if (fits.faults[k] == nullptr)
      predictions[k] = apply_one(fits.each()[k], matrix_of(features[k]), classes);
  }
  return predictions;
}

Prediction predict_from_scores(Table scores) {
  for (Index c = 0; c < scores.cols; ++c) {
    if (!std::all_of(scores.col(c), scores.col(c) + scores.rows,
                     [](double score) { return std::isfinite(score); }))
      return {&kNotFinite};
  }
  Prediction prediction{nullptr, std::vector<int>(scores.rows)};
  if (scores.cols > 2) {
    const Matrix all = matrix_of(scores);
    const RowMatrix logs = log_softmax(all);
    prediction.decisions.assign(logs.data(), logs.data() + logs.size());
    for (Index k = 0; k < scores.rows; ++k) all.row(k).maxCoeff(&prediction.labels[k]);
    return prediction;
  }
  prediction.decisions.resize(scores.rows);
  for (Index k = 0; k < scores.rows; ++k) {
    prediction.decisions[k] = scores.cols == 1 ? scores(k, 0) : scores(k, 1) - scores(k, 0);
    prediction.labels[k] = prediction.decisions[k] > 0 ? 1 : 0;
  }
  return prediction;
}

Prediction predict_from_votes(Table outputs, int classes) {
  if (classes == 2) return predict_from_scores(outputs);
  const Matrix values = matrix_of(outputs);
  RowMatrix votes = RowMatrix::Zero(values.rows(), classes), confidence = votes;
  for (int first = 0, pair = 0; first < classes; ++first) {
    for (int second = first + 1; second < classes; ++second, ++pair) {
      for (Index k = 0; k < values.rows(); ++k) ++votes(k, values(k, pair) > 0 ? second : first);
      confidence.col(first) -= values.col(pair);
      confidence.col(second) += values.col(pair);
    }
  }
  const RowMatrix decisions = votes.array() + confidence.array() / (3 * (confidence.array().abs() + 1));
  Prediction prediction{
      nullptr, std::vector<int>(values.rows()), {decisions.data(), decisions.data() + decisions.size()}};
  for (Index k = 0; k < values.rows(); ++k) votes.row(k).maxCoeff(&prediction.labels[k]);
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

void add_linear(kernels::LinearModels models, ClassifierFits& fits) {
  fits.add("weights", std::move(models.weights));
  fits.add("bias", std::move(models.biases));
  fits.faults.resize(models.statuses.size());
  std::ranges::transform(models.statuses, fits.faults.begin(), fault_of);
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
