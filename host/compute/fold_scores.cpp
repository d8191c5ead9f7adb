#include "host/compute/fold_scores.hpp"

#include <algorithm>

namespace eegsweep::host {

double value_of(const kernels::Scores& scores, reports::ScoreKind kind) {
  return std::array{scores.accuracy, scores.balanced_accuracy, scores.auc,
                    scores.kappa}[static_cast<int>(kind)];
}

kernels::TestedSet tested_set(std::span<const int> labels, const Outcome& outcome, int classes,
                              reports::ScoreKind kind) {
  const std::size_t width = kind == reports::ScoreKind::auc ? kernels::decision_width(classes) : 0;
  return {labels, std::span(outcome.prediction.labels).first(labels.size()),
          std::span(outcome.prediction.decisions).first(labels.size() * width), classes};
}

PooledTests::PooledTests(const Evaluation& evaluation, const std::vector<Outcome>& outcomes)
    : classes(evaluation.splits.front().classes) {
  std::size_t total = 0;
  for (const Split& split : evaluation.splits)
    total += sizes.emplace_back(evaluation.tested_by(split).size());
  labels.reserve(total);
  predictions.reserve(total);
  decisions.reserve(total * kernels::decision_width(classes));
  for (std::size_t fold = 0; fold < outcomes.size(); ++fold) {
    for (const int trial : evaluation.tested_by(evaluation.splits[fold]))
      labels.push_back(evaluation.trials->labels[trial]);
    const kernels::TestedSet own = tested_set(std::span(labels).last(sizes[fold]), outcomes[fold], classes);
    predictions.insert(predictions.end(), own.predictions.begin(), own.predictions.end());
    decisions.insert(decisions.end(), own.decisions.begin(), own.decisions.end());
  }
}

std::vector<kernels::TestedSet> PooledTests::folds() const {
  const std::size_t width = kernels::decision_width(classes);
  std::vector<kernels::TestedSet> sets;
  sets.reserve(sizes.size());
  std::size_t first = 0;
  for (const std::size_t size : sizes) {
    sets.push_back({std::span(labels).subspan(first, size), std::span(predictions).subspan(first, size),
                    std::span(decisions).subspan(first * width, size * width), classes});
    first += size;
  }
  return sets;
}

double mean_score(std::span<const kernels::Scores> scores, reports::ScoreKind kind) {
  std::vector<double> values(scores.size());
  std::ranges::transform(scores, values.begin(),
                         [&](const kernels::Scores& own) { return value_of(own, kind); });
  return reports::mean_of(values);
}

}  // namespace eegsweep::host
