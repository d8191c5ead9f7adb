#include "host/compute/fold_scores.hpp"

#include <algorithm>

#include "reports/store/work.hpp"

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

double mean_score(std::span<const kernels::Scores> scores, reports::ScoreKind kind) {
  std::vector<double> values(scores.size());
  std::ranges::transform(scores, values.begin(),
                         [&](const kernels::Scores& own) { return value_of(own, kind); });
  return reports::mean_of(values);
}

double score_on(const Learner& learner, const Evaluation& evaluation, const std::vector<Outcome>& outcomes,
                reports::ScoreKind kind) {
  struct Tests {
    std::vector<int> labels, predictions;
    std::vector<double> decisions;
  };
  const int classes = evaluation.splits.front().classes;
  std::vector<Tests> folds(evaluation.scored_folds());
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (outcomes[k].prediction.fault != nullptr) return reports::kFailedScore;
    Tests& tests = folds[evaluation.replayed ? 0 : k];
    const std::span<const int> tested = evaluation.tested_by(evaluation.splits[k]);
    for (const int trial : tested) tests.labels.push_back(evaluation.trials->labels[trial]);

    const kernels::TestedSet own =
        tested_set(std::span(tests.labels).last(tested.size()), outcomes[k], classes, kind);
    tests.predictions.insert(tests.predictions.end(), own.predictions.begin(), own.predictions.end());
    tests.decisions.insert(tests.decisions.end(), own.decisions.begin(), own.decisions.end());
  }

  std::vector<kernels::TestedSet> sets;
  sets.reserve(folds.size());
  for (const Tests& tests : folds)
    sets.push_back({tests.labels, tests.predictions, tests.decisions, classes});
  return mean_score(learner.score(sets), kind);
}

}  // namespace eegsweep::host
