#include "host/record/work_blocks.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::host {
namespace {

using reports::Lifetime;

/// It leaves out remedies that the configuration has already, and adds one that only float32 has.
std::string message_of(const Fault& fault, const Settings& settings, bool is_float32) {
  const auto is = [&](const Fault& known) { return std::string_view(fault.message) == known.message; };
  const bool shrinks = settings.is("estimator", "oas") || settings.is("estimator", "lwf");
  std::string message = fault.message;
  if (shrinks && is(kSingular)) message = kSingularThoughShrunk;
  if (shrinks && is(kNotConverged)) message = kNotConvergedThoughShrunk;

  if (is_float32 && (is(kSingular) || is(kNotConverged) || is(kNotFinite)))
    return "float32 may be too coarse for these data, so try --precision float64 first; else " + message;
  return message;
}

/// Of an outcome that did not fail. The decision values along a time course are not kept.
void copy_outcome(const Outcome& outcome, std::size_t decision_values, reports::FoldResult& result) {
  const PredictionView& prediction = outcome.prediction;
  result.status.clear();
  result.message.clear();
  result.filters_used = outcome.filters_used;
  result.selection_used = outcome.selection_used;
  result.predictions.assign(prediction.labels.begin(), prediction.labels.end());
  result.decisions.assign(prediction.decisions.data(), prediction.decisions.data() + decision_values);

  result.selected.clear();
  for (const FeatureOrigin& origin : outcome.selected)
    result.selected.push_back({.band = origin.band, .feature = origin.feature, .kind = origin.kind});
  result.tuned.clear();
  for (const auto& [name, value] : prediction.tuned) result.tuned.push_back({name, value});
}

}  // namespace

WorkEncoder::WorkEncoder(const Study& study, const kernels::Backend& backend)
    : study_(study), keys_(study, backend), is_float32_(backend.precision() == kernels::Precision::float32) {}

std::vector<reports::WorkBlock> WorkEncoder::encode(std::span<const Bundle> batch,
                                                    const FinishedBatch& finished) const {
  std::vector<reports::WorkBlock> blocks;
  reports::FoldResult result;
  std::string bytes;
  for (std::size_t b = 0; b < batch.size(); ++b) {
    const Bundle& bundle = batch[b];
    reports::WorkBlock& block =
        blocks.emplace_back(reports::WorkBlock{keys_.of(*bundle.assignment).work_key});
    for (std::size_t k = 0; k < bundle.configurations.size(); ++k) {
      const int c = bundle.configurations[k];
      bytes.clear();
      if (bundle.task.kind == WorkKind::outcome) {
        add_outcomes(bundle, c, finished[b][k], result, bytes);
      } else {
        add_scores(bundle, c, finished[b][k].scores, bytes);
      }
      block.keys.push_back(keys_.of(*bundle.assignment, c));
      block.work.push_back(bytes);
    }
  }
  return blocks;
}

/// `result` is only space to work in.
void WorkEncoder::add_outcomes(const Bundle& bundle, int configuration, const FinishedWork& work,
                               reports::FoldResult& result, std::string& bytes) const {
  const Evaluation& evaluation = bundle.assignment->evaluation;
  const Configuration& own = study_.sweep().configurations[configuration];
  const auto channels = static_cast<int>(evaluation.trials->cohort->places_of(own.channels).size());
  const WorkKeys::OfEvaluation& keys = keys_.of(*bundle.assignment);

  for (int k = 0; k < bundle.task.folds; ++k) {
    const Split& split = bundle.splits()[k];
    const Fault* fault = work.outcomes[k].prediction.fault;
    if (fault == nullptr) {
      copy_outcome(work.outcomes[k],
                   evaluation.tested_by(split).size() * reports::decision_width(split.classes), result);
    } else {
      result = {};
      result.status = fault->status;
      result.message = message_of(*fault, own.settings, is_float32_);
    }
    result.channels = channels;
    result.rank = static_cast<int>(work.rank);

    add_outcome(keys.fold_ids[bundle.task.first_fold + k], result,
                result.status == kModelFailed ? Lifetime::one_run : Lifetime::lasting, bytes);
  }
}

void WorkEncoder::add_scores(const Bundle& bundle, int configuration, std::span<const double> scores,
                             std::string& bytes) const {
  const Task& task = bundle.task;
  const WorkKeys::OfEvaluation& keys = keys_.of(*bundle.assignment);
  const bool is_inner = task.kind == WorkKind::inner_score;
  const bool has_own_model = study_.sweep().configurations[configuration].settings.has("model");
  const auto has_failed = [&](double score) {
    return is_inner ? std::isnan(score) : score == reports::kFailedScore;
  };

  for (int k = 0; k < task.folds; ++k) {
    const std::span<const double> own =
        scores.subspan(static_cast<std::size_t>(k) * task.shuffles, task.shuffles);
    const Lifetime lifetime =
        has_own_model && std::ranges::any_of(own, has_failed) ? Lifetime::one_run : Lifetime::lasting;
    if (is_inner) {
      add_inner_score(keys.fold_ids[task.first_fold + k], own.front(), lifetime, bytes);
    } else {
      add_shuffled_scores(keys.shuffle_ids[task.first_fold + k], task.first_shuffle, own, lifetime, bytes);
    }
  }
}

}  // namespace eegsweep::host
