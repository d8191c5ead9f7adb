#include "host/compute/job.hpp"

#include <algorithm>

namespace eegsweep::host {
namespace {

JobInputs inputs_of(const Study& study, std::span<const Bundle> bundles, double batch_bytes) {
  JobInputs inputs;
  std::set<Input> needed_in_full;
  std::set<std::tuple<const TrialSet*, int, bool>> seen;
  for (const Bundle& bundle : bundles) {
    const TrialSet* trials = bundle.assignment->evaluation.trials;
    const Split& split = bundle.assignment->evaluation.splits.front();
    for (const int c : bundle.configurations) {
      // All the candidates of a configuration have filters of their trials, or none has.
      const bool is_read_first =
          !split.domains.empty() || study.candidates(c).front().pipeline->trial_filters != nullptr;
      if (study.outside_predictions(c) != nullptr ||
          !seen.emplace(trials, study.first_with_same_features(c), is_read_first).second)
        continue;

      inputs.all.merge(held_inputs(study, c, *trials, batch_bytes));
      for (const Branch* branch : study.branches(c)) {
        if (is_read_first || !branch->may_be_compact(split.classes))
          needed_in_full.insert({trials, branch->filter, branch->spec});
      }
    }
  }

  std::ranges::set_difference(inputs.all, needed_in_full,
                              std::inserter(inputs.compact, inputs.compact.end()));
  return inputs;
}

std::vector<Outcome> given_outcomes(const OutsidePredictions& given, const Bundle& bundle) {
  std::vector<Prediction> predictions = given.of(bundle.assignment->evaluation);
  std::vector<Outcome> outcomes;
  for (Prediction& prediction : std::span(predictions).subspan(bundle.task.first_fold, bundle.task.folds))
    outcomes.push_back(Outcome::of(std::move(prediction)));
  return outcomes;
}

}  // namespace

JobRunner::JobRunner(const Study& study, std::span<const Bundle> bundles, double chunk_bytes,
                     Context& context, SessionLoader& loader, std::function<void(double)> on_fits)
    : study_(study),
      context_(context),
      loader_(loader),
      chunk_bytes_(chunk_bytes),
      on_fits_(std::move(on_fits)),
      matrices_(context, loader, inputs_of(study, bundles, context.batch_bytes)),
      permuted_scorer_(study) {}

FinishedBatch JobRunner::compute(std::span<const Bundle> batch) {
  FinishedBatch finished;
  finished.reserve(batch.size());
  for (const Bundle& bundle : batch) finished.emplace_back(bundle.configurations.size());

  const auto part_at = [&](std::size_t b) {
    return matrices_.part_of(*batch[b].assignment->evaluation.trials);
  };
  for (std::size_t first = 0; first < batch.size();) {
    const int part = part_at(first);
    std::size_t count = 1;
    while (first + count < batch.size() && part_at(first + count) == part) ++count;
    compute_part(matrices_.of(part), batch.subspan(first, count), std::span(finished).subspan(first, count));
    first += count;
  }
  return finished;
}

void JobRunner::compute_part(const TrialMatrices& matrices, std::span<const Bundle> bundles,
                             std::span<std::vector<FinishedWork>> finished) {
  const CrossValidator validator(context_, loader_, matrices, chunk_bytes_, on_fits_);
  add_outcomes(validator, matrices, bundles, finished);

  std::vector<PermutedScorer::Order> shuffled;
  for (std::size_t b = 0; b < bundles.size(); ++b) {
    if (bundles[b].task.kind == WorkKind::inner_score) {
      std::vector<std::vector<double>> scores = validator.inner_scores(fold_task_of(bundles[b]));
      for (std::size_t k = 0; k < scores.size(); ++k) finished[b][k].scores = std::move(scores[k]);
    } else if (bundles[b].task.kind == WorkKind::shuffled_score) {
      PermutedScorer::Order& order = shuffled.emplace_back(PermutedScorer::Order{bundles[b], {}});
      for (FinishedWork& work : finished[b]) order.scores.push_back(&work.scores);
    }
  }
  permuted_scorer_.score(validator, shuffled);
}

/// It leaves out the configurations whose predictions come from outside.
FoldTask JobRunner::fold_task_of(const Bundle& bundle) const {
  FoldTask task{bundle.assignment->evaluation.trials, bundle.splits(), {}};
  for (const int c : bundle.configurations) {
    if (study_.outside_predictions(c) == nullptr) task.configurations.push_back(&study_.candidates(c));
  }
  return task;
}

void JobRunner::add_outcomes(const CrossValidator& validator, const TrialMatrices& matrices,
                             std::span<const Bundle> bundles,
                             std::span<std::vector<FinishedWork>> finished) const {
  std::vector<FoldTask> tasks;
  std::vector<std::size_t> owners;
  for (std::size_t b = 0; b < bundles.size(); ++b) {
    if (bundles[b].task.kind != WorkKind::outcome) continue;
    tasks.push_back(fold_task_of(bundles[b]));
    owners.push_back(b);
  }

  std::vector<Outcomes> outcomes = validator.run(tasks);
  for (std::size_t t = 0; t < tasks.size(); ++t) {
    const Bundle& bundle = bundles[owners[t]];
    auto computed = outcomes[t].begin();
    for (std::size_t k = 0; k < bundle.configurations.size(); ++k) {
      const int c = bundle.configurations[k];
      FinishedWork& work = finished[owners[t]][k];
      if (const OutsidePredictions* given = study_.outside_predictions(c)) {
        work.outcomes = given_outcomes(*given, bundle);
        continue;
      }
      work.rank = matrices.rank_of(*tasks[t].trials->cohort, *study_.branches(c).front()->spec);
      work.outcomes = std::move(*computed);
      ++computed;
    }
  }
}

}  // namespace eegsweep::host
