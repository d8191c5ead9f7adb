#include "host/methods/prediction.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::host {
namespace {

using kernels::Table;

bool are_all_finite(Table scores) {
  for (Index c = 0; c < scores.cols; ++c) {
    if (!std::all_of(scores.col(c), scores.col(c) + scores.rows,
                     [](double score) { return std::isfinite(score); }))
      return false;
  }
  return true;
}

/// Appends the labels and the decision values of finite scores.
void decide(Table scores, std::vector<int>& labels, std::vector<double>& decisions) {
  if (scores.cols > 2) {
    const Matrix all = matrix_of(scores);
    const RowMatrix logs = log_softmax(all);
    decisions.insert(decisions.end(), logs.data(), logs.data() + logs.size());
    for (Index k = 0; k < scores.rows; ++k) all.row(k).maxCoeff(&labels.emplace_back());
    return;
  }

  labels.resize(labels.size() + scores.rows);
  decisions.resize(decisions.size() + scores.rows);
  const std::span new_labels = std::span(labels).last(scores.rows);
  const std::span new_decisions = std::span(decisions).last(scores.rows);
  for (Index k = 0; k < scores.rows; ++k) {
    new_decisions[k] = scores.cols == 1 ? scores(k, 0) : scores(k, 1) - scores(k, 0);
    new_labels[k] = new_decisions[k] > 0 ? 1 : 0;
  }
}

}  // namespace

Prediction predict_from_scores(Table scores) {
  if (!are_all_finite(scores)) return {&kNotFinite};
  Prediction prediction;
  decide(scores, prediction.labels, prediction.decisions);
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

Predictions::Predictions(Index folds, Index trials) {
  ends_.reserve(folds);
  labels_.reserve(trials);
  decisions_.reserve(trials);
}

void Predictions::add(const Prediction& prediction) {
  labels_.insert(labels_.end(), prediction.labels.begin(), prediction.labels.end());
  decisions_.insert(decisions_.end(), prediction.decisions.begin(), prediction.decisions.end());
  tuned_.insert(tuned_.end(), prediction.tuned.begin(), prediction.tuned.end());
  end_fold(prediction.fault);
}

void Predictions::add_scores(Table scores) {
  if (!are_all_finite(scores)) return end_fold(&kNotFinite);
  decide(scores, labels_, decisions_);
  end_fold(nullptr);
}

void Predictions::add_votes(Table outputs, int classes) {
  if (classes == 2) return add_scores(outputs);
  add(predict_from_votes(outputs, classes));
}

PredictionView Predictions::operator[](Index fold) const {
  const Ends start = fold > 0 ? ends_[fold - 1] : Ends();
  const Ends& end = ends_[fold];
  const std::span tuned = std::span(tuned_).first(end.tuned).subspan(start.tuned);
  return {.fault = end.fault,
          .labels = std::span(labels_).first(end.labels).subspan(start.labels),
          .decisions = std::span(decisions_).first(end.decisions).subspan(start.decisions),
          .tuned = {tuned.begin(), tuned.end()}};
}

}  // namespace eegsweep::host
