#include "host/compute/permuted_scores.hpp"

#include <algorithm>
#include <cmath>

#include "host/compute/fold_scores.hpp"
#include "host/evaluation/parameters.hpp"
#include "host/evaluation/permutation.hpp"

namespace eegsweep::host {
namespace {

/// As the row's score: the mean over the folds, or for a replay that of all its steps together.
double score_on(const Learner& learner, const Evaluation& evaluation, const std::vector<Outcome>& outcomes,
                reports::ScoreKind kind) {
  if (std::ranges::any_of(outcomes, [](const Outcome& own) { return own.prediction.fault != nullptr; }))
    return NAN;
  const PooledTests tests(evaluation, outcomes);
  std::vector<kernels::TestedSet> sets = evaluation.replayed ? std::vector{tests.whole()} : tests.folds();
  if (kind != reports::ScoreKind::auc) {
    for (kernels::TestedSet& set : sets) set.decisions = {};
  }
  return mean_score(learner.score(sets), kind);
}

/// The evaluations of a job's items under some shuffles.
class ShuffledEvaluations {
 public:
  explicit ShuffledEvaluations(const EvaluationSpec& spec) : spec_(spec) {}

  /// Null if the scheme cannot split those labels.
  const Evaluation* of(const Item& item, int permutation) {
    const Evaluation& original = item.assignment->evaluation;
    const auto [entry, is_new] = made_.try_emplace({original.trials, original.adapts, permutation});
    if (is_new) {
      trial_sets_.push_back(shuffler_of(*item.population).shuffled(*original.trials, permutation));
      try {
        entry->second = evaluations_of(trial_sets_.back(), spec_, original.adapts);
      } catch (const InputError&) {
        return nullptr;
      }
    }
    return entry->second.empty() ? nullptr : &entry->second[item.assignment->first_alike];
  }

  void clear() {
    made_.clear();
    trial_sets_.clear();
  }

 private:
  const LabelShuffler& shuffler_of(const Population& population) {
    if (const auto found = shufflers_.find(&population); found != shufflers_.end()) return found->second;
    return shufflers_.try_emplace(&population, population.all_trial_sets(), inner_folds_of(spec_).seed)
        .first->second;
  }

  const EvaluationSpec& spec_;
  std::map<const Population*, LabelShuffler> shufflers_;
  std::deque<TrialSet> trial_sets_;
  std::map<std::tuple<const TrialSet*, bool, int>, std::vector<Evaluation>> made_;
};

using Scores = std::vector<std::vector<double>*>;

/// Draws the folds anew for each shuffle, and fits every stage. There is one of `scores` for each item.
void score_on_new_folds(const Study& study, const std::vector<Item>& items, const CrossValidator& validator,
                        const Scores& scores) {
  // Enough to fill the back end's batches, and too few to need much memory.
  constexpr double kTestsAtOnce = 50'000;
  const int permutations = study.sweep().evaluation.permutations();
  double tests = 1;
  for (const Item& item : items) {
    for (const Split& split : item.assignment->evaluation.splits)
      tests += std::ssize(split.test) + std::ssize(split.train) / 10.0;
  }
  const int at_once = std::max(1, static_cast<int>(kTestsAtOnce / tests));
  struct Target {
    const Evaluation* evaluation;
    std::size_t first_item;
    int permutation;
  };
  ShuffledEvaluations shuffled(study.sweep().evaluation);
  for (int first = 0; first < permutations; first += at_once) {
    std::vector<FoldTask> tasks;
    std::vector<Target> targets;
    for (int p = first; p < std::min(permutations, first + at_once); ++p) {
      for (std::size_t k = 0; k < items.size(); ++k) {
        const Evaluation* evaluation = shuffled.of(items[k], p);
        if (evaluation == nullptr) continue;
        if (targets.empty() || targets.back().evaluation != evaluation) {
          tasks.push_back({items[k].assignment->evaluation.trials, evaluation->splits, {}});
          targets.push_back({evaluation, k, p});
        }
        tasks.back().configurations.push_back(&study.candidates(items[k].configuration));
      }
    }
    const std::vector<Outcomes> outcomes = validator.run(tasks);
    for (std::size_t t = 0; t < targets.size(); ++t) {
      for (std::size_t c = 0; c < outcomes[t].size(); ++c)
        (*scores[targets[t].first_item + c])[targets[t].permutation] =
            score_on(validator.learner(), *targets[t].evaluation, outcomes[t][c], study.score());
    }
    shuffled.clear();
  }
}

/// Of each outcome against its own labels: NaN if it failed, and nothing if the score is undefined.
std::vector<std::optional<double>> scores_of_each(const Learner& learner,
                                                  std::span<const std::vector<int>> labels,
                                                  std::span<const Outcome> outcomes, int classes,
                                                  reports::ScoreKind kind) {
  std::vector<kernels::TestedSet> sets;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (outcomes[k].prediction.fault == nullptr)
      sets.push_back(tested_set(labels[k], outcomes[k], classes, kind));
  }
  const std::vector<kernels::Scores> found = learner.score(sets);
  auto next = found.begin();
  std::vector<std::optional<double>> scores(outcomes.size(), NAN);
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (outcomes[k].prediction.fault != nullptr) continue;
    const double score = value_of(*next++, kind);
    scores[k] = std::isnan(score) ? std::nullopt : std::optional(score);
  }
  return scores;
}

/// For items of one evaluation, whose folds and features see no label.
void score_on_same_features(const Study& study, std::span<const Item> items, const CrossValidator& validator,
                            std::span<std::vector<double>* const> scores) {
  constexpr int kShufflesAtOnce = 256;
  const Evaluation& evaluation = items.front().assignment->evaluation;
  const int permutations = study.sweep().evaluation.permutations();
  const LabelShuffler shuffler(items.front().population->all_trial_sets(),
                               inner_folds_of(study.sweep().evaluation).seed);
  FoldTask task{evaluation.trials, {}, {}};
  for (const Item& item : items) task.configurations.push_back(&study.candidates(item.configuration));
  for (int first = 0; first < permutations; first += kShufflesAtOnce) {
    std::vector<std::vector<int>> labellings;
    for (int p = first; p < std::min(permutations, first + kShufflesAtOnce); ++p)
      labellings.push_back(shuffler.shuffled(*evaluation.trials, p).labels);
    // A failure makes the sum NaN, and a fold whose score is undefined is passed over.
    Matrix sums = Matrix::Zero(std::ssize(items), std::ssize(labellings)), counts = sums;
    for (const Split& split : evaluation.splits) {
      task.splits = {&split, 1};
      validator.relabel(task, labellings, [&](Index start, const Outcomes& outcomes) {
        std::vector<std::vector<int>> labels(outcomes.front().size());
        for (Index s = 0; s < std::ssize(labels); ++s) {
          for (const int trial : split.test) labels[s].push_back(labellings[start + s][trial]);
        }
        for (Index k = 0; k < sums.rows(); ++k) {
          const std::vector<std::optional<double>> own =
              scores_of_each(validator.learner(), labels, outcomes[k], split.classes, study.score());
          for (Index s = 0; s < std::ssize(own); ++s) {
            sums(k, start + s) += own[s].value_or(0);
            counts(k, start + s) += own[s] ? 1 : 0;
          }
        }
      });
    }
    for (Index k = 0; k < sums.rows(); ++k)
      RowVector::Map(&(*scores[k])[first], sums.cols()) = sums.row(k).cwiseQuotient(counts.row(k));
  }
}

/// Stratified folds, calibration shares and training sizes all follow the labels.
bool folds_ignore_labels(const Evaluation& evaluation, const Settings& settings) {
  return evaluation.train_size == kAllTrials && !evaluation.replayed &&
         (settings.is("split", "by-run") ||
          (settings.has("calibration") && settings.number("calibration") == 0));
}

}  // namespace

std::vector<std::vector<double>> permuted_scores(const Study& study, const std::vector<Item>& items,
                                                 const CrossValidator& validator) {
  const EvaluationSpec& spec = study.sweep().evaluation;
  std::vector<std::vector<double>> scores(items.size(), std::vector<double>(spec.permutations(), NAN));
  if (spec.permutations() == 0) return scores;
  // Null stands for all that need new folds or features.
  std::map<const Assignment*, std::pair<std::vector<Item>, Scores>> groups;
  for (std::size_t k = 0; k < items.size(); ++k) {
    const Evaluation& evaluation = items[k].assignment->evaluation;
    const bool keeps_features =
        folds_ignore_labels(evaluation, spec.settings) &&
        validator.can_relabel(*evaluation.trials, study.candidates(items[k].configuration));
    auto& [own, targets] = groups[keeps_features ? items[k].assignment : nullptr];
    own.push_back(items[k]);
    targets.push_back(&scores[k]);
  }
  for (const auto& [assignment, group] : groups)
    assignment != nullptr ? score_on_same_features(study, group.first, validator, group.second)
                          : score_on_new_folds(study, group.first, validator, group.second);
  return scores;
}

}  // namespace eegsweep::host
