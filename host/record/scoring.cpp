#include "host/record/scoring.hpp"

#include <algorithm>
#include <cmath>

#include "host/compute/fold_scores.hpp"
#include "kernels/learning/scores.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::host {
namespace {

using reports::cell;

template <class T, class Range>
void append(std::vector<T>& all, const Range& more) {
  all.insert(all.end(), more.begin(), more.end());
}

void keep_choices(const Outcome& outcome, int place, int fold, reports::RowDetails& details) {
  for (const FeatureOrigin& origin : outcome.selected)
    details.selected.push_back({place, fold, origin.band, origin.feature});
  for (const auto& [name, value] : outcome.prediction.tuned) {
    reports::TunedValue& tuned = details.tuned.emplace_back(reports::TunedValue{place, fold, {}, value});
    name.copy(tuned.parameter, sizeof(tuned.parameter) - 1);
  }
}

/// Kappa at each position of the sliding window, and the highest of them and of the row's own window.
std::vector<double> score_course(const Evaluation& evaluation, const std::vector<Outcome>& outcomes,
                                 std::span<const int> labels, double own_kappa, Cells& cells) {
  const std::vector<double>& ends = evaluation.trials->course_ends;
  const int classes = evaluation.splits.front().classes;
  std::vector<double> kappas;
  double best = own_kappa, best_end = evaluation.trials->window.high;
  for (std::size_t step = 0; step < ends.size(); ++step) {
    std::vector<int> predictions;
    for (std::size_t fold = 0; fold < outcomes.size(); ++fold) {
      const std::size_t tested = evaluation.tested_by(evaluation.splits[fold]).size();
      for (std::size_t k = 0; k < tested; ++k)
        predictions.push_back(outcomes[fold].prediction.labels[tested + k * ends.size() + step]);
    }
    kappas.push_back(scores_of({labels, predictions, {}, classes}).kappa);
    if (kappas.back() > best) std::tie(best, best_end) = std::pair(kappas.back(), ends[step]);
  }
  cells["max_kappa"] = cell(best);
  cells["max_kappa_time"] = cell(best_end);
  return kappas;
}

}  // namespace

reports::EvaluationRecord record_of(const Evaluation& evaluation, int permutations) {
  const auto& [dataset, subject, session] = evaluation.identity;
  const TrialSet& trials = *evaluation.trials;
  reports::EvaluationRecord record{dataset, subject, session, trials.cohort->classes(), trials.labels, {},
                                   {0},     {},      {0},     trials.course_ends,       trials.ids};
  record.permutations = permutations;
  // A long chain of overlaps is cut, since its ends are as good as independent.
  constexpr int kPartsOfAChain = 20;
  record.trial_groups = trials.overlaps.groups(kPartsOfAChain);
  for (const Split& split : evaluation.splits) {
    append(record.test_trials, evaluation.tested_by(split));
    append(record.train_trials, split.train);
    record.test_offsets.push_back(static_cast<int>(record.test_trials.size()));
    record.train_offsets.push_back(static_cast<int>(record.train_trials.size()));
  }
  return record;
}

reports::RowDetails score(const Learner& learner, const Evaluation& evaluation,
                          const std::vector<Outcome>& outcomes, int place, Cells& cells) {
  PooledTests tests(evaluation, outcomes);
  std::vector<kernels::Scores> scores = learner.score(tests.folds());
  reports::RowDetails details;
  details.selected.reserve(outcomes.size() * outcomes.front().selected.size());
  for (int fold = 0; fold < std::ssize(outcomes); ++fold) {
    details.fold_accuracy.push_back(scores[fold].accuracy);
    keep_choices(outcomes[fold], place, fold, details);
  }
  details.confusion = confusion_matrix(tests.labels, tests.predictions, tests.classes);
  if (evaluation.replayed) {
    scores = learner.score(std::vector{tests.whole()});
    details.course_kappa = score_course(evaluation, outcomes, tests.labels, scores.front().kappa, cells);
  }
  details.predictions = std::move(tests.predictions);
  details.decisions = std::move(tests.decisions);
  using enum reports::ScoreKind;
  for (const reports::ScoreKind kind : {accuracy, balanced_accuracy, kappa, auc})
    cells[name_of(kind)] = cell(mean_score(scores, kind));
  cells["accuracy_sd"] =
      cell(scores.size() > 1 ? reports::deviation_of(details.fold_accuracy) : std::nan(""));
  return details;
}

}  // namespace eegsweep::host
