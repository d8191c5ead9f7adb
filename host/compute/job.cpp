#include "host/compute/job.hpp"

#include <algorithm>

namespace eegsweep::host {
namespace {

std::set<Input> inputs_of(const Study& study, std::span<const Bundle> bundles, double batch_bytes) {
  std::set<Input> inputs;
  std::set<std::pair<const TrialSet*, int>> seen;
  for (const Bundle& bundle : bundles) {
    const TrialSet* trials = bundle.assignment->evaluation.trials;
    for (const int c : bundle.configurations) {
      if (study.outside_predictions(c) == nullptr &&
          seen.emplace(trials, study.first_with_same_features(c)).second)
        inputs.merge(held_inputs(study, c, *trials, batch_bytes));
    }
  }
  return inputs;
}

std::vector<Outcome> given_outcomes(const OutsidePredictions& given, const Bundle& bundle) {
  std::vector<Prediction> predictions = given.of(bundle.assignment->evaluation);
  std::vector<Outcome> outcomes;
  for (Prediction& prediction : std::span(predictions).subspan(bundle.task.first_fold, bundle.task.folds))
    outcomes.push_back({std::move(prediction)});
  return outcomes;
}

}  // namespace

JobRunner::JobRunner(const Study& study, std::span<const Bundle> bundles, double chunk_bytes,
                     Context& context, SessionLoader& loader, std::function<void(double)> on_fits)
    : study_(study),
      matrices_(context, loader, inputs_of(study, bundles, context.batch_bytes)),
      validator_(context, loader, matrices_, chunk_bytes, std::move(on_fits)),
      permuted_scorer_(study, validator_) {}

FinishedBatch JobRunner::compute(std::span<const Bundle> batch) {
  FinishedBatch finished;
  finished.reserve(batch.size());
  for (const Bundle& bundle : batch) finished.emplace_back(bundle.configurations.size());
  add_outcomes(batch, finished);

  std::vector<PermutedScorer::Order> shuffled;
  for (std::size_t b = 0; b < batch.size(); ++b) {
    if (batch[b].task.kind == WorkKind::inner_score) add_inner_scores(batch[b], finished[b]);
    if (batch[b].task.kind != WorkKind::shuffled_score) continue;
    PermutedScorer::Order& order = shuffled.emplace_back(PermutedScorer::Order{batch[b], {}});
    for (FinishedWork& work : finished[b]) order.scores.push_back(&work.scores);
  }
  permuted_scorer_.score(shuffled);
  return finished;
}

/// It leaves out the configurations whose predictions come from outside.
FoldTask JobRunner::fold_task_of(const Bundle& bundle) const {
  FoldTask task{bundle.assignment->evaluation.trials, bundle.splits(), {}};
  for (const int c : bundle.configurations) {
    if (study_.outside_predictions(c) == nullptr) task.configurations.push_back(&study_.candidates(c));
  }
  return task;
}

void JobRunner::add_outcomes(std::span<const Bundle> batch, FinishedBatch& finished) const {
  std::vector<FoldTask> tasks;
  std::vector<std::size_t> owners;
  for (std::size_t b = 0; b < batch.size(); ++b) {
    if (batch[b].task.kind != WorkKind::outcome) continue;
    tasks.push_back(fold_task_of(batch[b]));
    owners.push_back(b);
  }

  std::vector<Outcomes> outcomes = validator_.run(tasks);
  for (std::size_t t = 0; t < tasks.size(); ++t) {
    const Bundle& bundle = batch[owners[t]];
    auto computed = outcomes[t].begin();
    for (std::size_t k = 0; k < bundle.configurations.size(); ++k) {
      const int c = bundle.configurations[k];
      FinishedWork& work = finished[owners[t]][k];
      if (const OutsidePredictions* given = study_.outside_predictions(c)) {
        work.outcomes = given_outcomes(*given, bundle);
        continue;
      }
      work.rank = matrices_.rank_of(*tasks[t].trials->cohort, *study_.branches(c).front()->spec);
      work.outcomes = std::move(*computed);
      ++computed;
    }
  }
}

void JobRunner::add_inner_scores(const Bundle& bundle, std::vector<FinishedWork>& finished) const {
  std::vector<std::vector<double>> scores = validator_.inner_scores(fold_task_of(bundle));
  for (std::size_t k = 0; k < scores.size(); ++k) finished[k].scores = std::move(scores[k]);
}

}  // namespace eegsweep::host
