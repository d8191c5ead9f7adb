#include "host/compute/permuted_scores.hpp"

#include <algorithm>
#include <cmath>

#include "host/compute/fold_scores.hpp"
#include "host/evaluation/parameters.hpp"

namespace eegsweep::host {
namespace {

/// Of each outcome against its own labels.
std::vector<double> scores_of_each(const Learner& learner, std::span<const std::vector<int>> labels,
                                   std::span<const Outcome> outcomes, int classes, reports::ScoreKind kind) {
  std::vector<kernels::TestedSet> sets;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (outcomes[k].prediction.fault == nullptr)
      sets.push_back(tested_set(labels[k], outcomes[k], classes, kind));
  }

  const std::vector<kernels::Scores> found = learner.score(sets);
  auto next = found.begin();
  std::vector<double> scores(outcomes.size(), reports::kFailedScore);
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (outcomes[k].prediction.fault != nullptr) continue;
    scores[k] = value_of(*next, kind);
    ++next;
  }
  return scores;
}

std::vector<int> labels_of(std::span<const int> trials, std::span<const int> labels) {
  std::vector<int> own;
  own.reserve(trials.size());
  for (const int trial : trials) own.push_back(labels[trial]);
  return own;
}

/// Stratified folds, calibration shares and training sizes all follow the labels.
bool folds_ignore_labels(const Evaluation& evaluation, const Settings& settings) {
  return evaluation.train_size == kAllTrials && !evaluation.replayed &&
         (settings.is("split", "by-run") ||
          (settings.has("calibration") && settings.number("calibration") == 0));
}

/// With only the task's folds. Nothing if the scheme cannot split those labels.
std::optional<Evaluation> shuffled_evaluation(const Bundle& bundle, const TrialSet& trials,
                                              const EvaluationSpec& spec) try {
  const Evaluation& original = bundle.assignment->evaluation;
  Evaluation shuffled = evaluation_like(original, trials, spec);
  if (shuffled.splits.size() != original.splits.size()) return std::nullopt;
  if (shuffled.replayed) return shuffled;

  shuffled.splits.erase(shuffled.splits.begin(), shuffled.splits.begin() + bundle.task.first_fold);
  shuffled.splits.resize(bundle.task.folds);
  return shuffled;
} catch (const InputError&) {
  return std::nullopt;
}

}  // namespace

void PermutedScorer::score(const CrossValidator& validator, std::span<const Order> orders) {
  std::vector<Order> on_new_folds;
  for (const Order& order : orders) {
    const Bundle& bundle = order.bundle;
    const Evaluation& evaluation = bundle.assignment->evaluation;
    const bool keeps_folds = folds_ignore_labels(evaluation, study_.sweep().evaluation.settings);
    const Order empty{{bundle.assignment, bundle.task, {}}, {}};
    std::map<DeviceShare, Order> relabelled;
    Order refitted = empty;
    for (std::size_t k = 0; k < bundle.configurations.size(); ++k) {
      const int c = bundle.configurations[k];
      const Candidates& candidates = study_.candidates(c);
      order.scores[k]->assign(bundle.task.steps(), reports::kFailedScore);
      Order* own = &refitted;
      if (keeps_folds && validator.can_relabel(*evaluation.trials, candidates)) {
        const DeviceShare share =
            validator.share_of(*evaluation.trials, bundle.splits(), *candidates.front().pipeline);
        own = &relabelled.try_emplace(share, empty).first->second;
      }
      own->bundle.configurations.push_back(c);
      own->scores.push_back(order.scores[k]);
    }

    for (const auto& [share, same_features] : relabelled) score_on_same_features(validator, same_features);
    if (!refitted.scores.empty()) on_new_folds.push_back(std::move(refitted));
  }
  if (!on_new_folds.empty()) score_on_new_folds(validator, on_new_folds);
}

TrialSet PermutedScorer::shuffled_trials(const Bundle& bundle, int shuffle) {
  const Population* population = bundle.assignment->population;
  if (!shufflers_.contains(population))
    shufflers_.try_emplace(population, population->all_trial_sets(),
                           inner_folds_of(study_.sweep().evaluation).seed);
  return shufflers_.at(population)
      .shuffled(*bundle.assignment->evaluation.trials, bundle.task.first_shuffle + shuffle);
}

/// Draws the folds anew for each shuffle, and fits every stage.
void PermutedScorer::score_on_new_folds(const CrossValidator& validator, std::span<const Order> orders) {
  struct Draw {
    const Order* order;
    int shuffle;
    TrialSet trials;
    std::optional<Evaluation> evaluation = {};
  };
  std::deque<Draw> draws;
  std::vector<FoldTask> tasks;
  for (const Order& order : orders) {
    FoldTask task{order.bundle.assignment->evaluation.trials, {}, {}};
    for (const int c : order.bundle.configurations) task.configurations.push_back(&study_.candidates(c));
    for (int shuffle = 0; shuffle < order.bundle.task.shuffles; ++shuffle) {
      Draw& draw = draws.emplace_back(Draw{&order, shuffle, shuffled_trials(order.bundle, shuffle)});
      draw.evaluation = shuffled_evaluation(order.bundle, draw.trials, study_.sweep().evaluation);
      if (draw.evaluation) {
        tasks.emplace_back(task).splits = draw.evaluation->splits;
      } else {
        draws.pop_back();
      }
    }
  }

  const std::vector<Outcomes> outcomes = validator.run(tasks);
  for (std::size_t d = 0; d < draws.size(); ++d) {
    const Evaluation& evaluation = *draws[d].evaluation;
    std::vector<std::vector<int>> labels;
    labels.reserve(evaluation.splits.size());
    for (const Split& split : evaluation.splits)
      labels.push_back(labels_of(evaluation.tested_by(split), draws[d].trials.labels));

    for (std::size_t k = 0; k < outcomes[d].size(); ++k) {
      const std::vector<double> scores =
          evaluation.replayed
              ? std::vector{score_on(validator.learner(), evaluation, outcomes[d][k], study_.score())}
              : scores_of_each(validator.learner(), labels, outcomes[d][k], evaluation.splits.front().classes,
                               study_.score());
      for (int fold = 0; fold < std::ssize(scores); ++fold)
        draws[d].order->put(k, fold, draws[d].shuffle, scores[fold]);
    }
  }
}

/// For configurations whose folds and features see no label.
void PermutedScorer::score_on_same_features(const CrossValidator& validator, const Order& order) {
  const Bundle& bundle = order.bundle;
  FoldTask task{bundle.assignment->evaluation.trials, {}, {}};
  for (const int c : bundle.configurations) task.configurations.push_back(&study_.candidates(c));
  std::vector<std::vector<int>> labellings;
  labellings.reserve(bundle.task.shuffles);
  for (int shuffle = 0; shuffle < bundle.task.shuffles; ++shuffle)
    labellings.push_back(shuffled_trials(bundle, shuffle).labels);

  for (int fold = 0; fold < bundle.task.folds; ++fold) {
    task.splits = bundle.splits().subspan(fold, 1);
    const Split& split = task.splits.front();
    validator.relabel(task, labellings, [&](Index start, const Outcomes& outcomes) {
      std::vector<std::vector<int>> labels;
      for (const std::vector<int>& labelling : std::span(labellings).subspan(start, outcomes.front().size()))
        labels.push_back(labels_of(split.test, labelling));

      for (std::size_t k = 0; k < outcomes.size(); ++k) {
        const std::vector<double> scores =
            scores_of_each(validator.learner(), labels, outcomes[k], split.classes, study_.score());
        for (int s = 0; s < std::ssize(scores); ++s)
          order.put(k, fold, static_cast<int>(start) + s, scores[s]);
      }
    });
  }
}

}  // namespace eegsweep::host
