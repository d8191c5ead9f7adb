#include "host/run/cost_point.hpp"

#include <algorithm>

#include "host/compute/fold_scores.hpp"
#include "host/compute/job.hpp"
#include "host/compute/workspace.hpp"
#include "host/model/model_file.hpp"
#include "host/run/channel_order.hpp"
#include "host/run/cost_orders.hpp"
#include "host/run/peak_memory.hpp"
#include "host/run/solo_timing.hpp"
#include "kernels/parallel.hpp"
#include "reports/analysis/chance.hpp"
#include "reports/analysis/statistics.hpp"

namespace eegsweep::host {
namespace {

using reports::cell;

/// Collects the scores of one configuration's evaluations.
class ScoreSheet {
 public:
  explicit ScoreSheet(reports::ScoreKind kind) : kind_(kind) {}

  /// Throws a `TrainingFailure` if a fold failed.
  void add(const Evaluation& evaluation, const std::vector<Outcome>& outcomes) {
    for (const Outcome& outcome : outcomes) {
      if (outcome.prediction.fault != nullptr) throw TrainingFailure(*outcome.prediction.fault);
    }
    const auto score = [&](reports::ScoreKind kind) {
      return score_on(kernels::cpu_learner(), evaluation, outcomes, kind);
    };
    accuracies_.push_back(score(reports::ScoreKind::accuracy));
    by_subject_[{evaluation.identity.dataset, evaluation.identity.subject}].push_back(score(kind_));
    std::set<int> tested;
    for (const Split& split : evaluation.splits) {
      for (const int trial : evaluation.tested_by(split))
        tested.insert(evaluation.trials->overlaps.cluster_of(trial));
    }
    trials_ += std::ssize(tested);
  }

  /// The interval is over subjects, or over the trials of a single one.
  Cells cells() const {
    std::vector<double> scores;
    scores.reserve(by_subject_.size());
    for (const auto& [subject, sessions] : by_subject_) scores.push_back(reports::mean_of(sessions));
    const double mean = reports::mean_of(scores), least = kind_ == reports::ScoreKind::kappa ? -1 : 0;
    reports::Interval95 range = reports::confidence_interval(scores);
    if (scores.size() == 1) {
      range = reports::wilson_interval((mean - least) / (1 - least),
                                       trials_ / reports::kCrossValidationInflation);
      range = {std::lerp(least, 1, range.low), std::lerp(least, 1, range.high)};
    }
    return {{"accuracy", cell(reports::mean_of(accuracies_))},
            {"score", cell(mean)},
            {"score_low", cell(std::max(least, range.low))},
            {"score_high", cell(std::min(1.0, range.high))}};
  }

 private:
  reports::ScoreKind kind_;
  std::vector<double> accuracies_;
  std::map<std::pair<std::string, std::string>, std::vector<double>> by_subject_;
  double trials_ = 0;
};

/// All the assignment's folds on the true labels, for one configuration.
Bundle whole_bundle(const Assignment& assignment, int configuration) {
  return {&assignment, {.folds = static_cast<int>(assignment.evaluation.splits.size())}, {configuration}};
}

/// The study has one configuration.
Cells scores_of(const Study& study, const Plan& plan, Workspace& workspace) {
  ScoreSheet sheet(study.score());
  for (const Job& job : plan.jobs) {
    std::vector<Bundle> bundles;
    for (const Part& part : job.parts) {
      for (const Assignment& assignment : part.population->assignments)
        bundles.push_back(whole_bundle(assignment, 0));
    }

    const FinishedBatch work =
        JobRunner(study, bundles, job.chunk_bytes, workspace.context, workspace.loader).compute(bundles);
    for (std::size_t k = 0; k < bundles.size(); ++k)
      sheet.add(bundles[k].assignment->evaluation, work[k].front().outcomes);
  }
  return sheet.cells();
}

/// Each part is a configuration with channels of its own, which is fitted to that part alone.
Cells scores_with_chosen_channels(const Sweep& original, const std::vector<std::vector<std::string>>& chosen,
                                  const Plan& plan, kernels::Backend& backend) {
  Sweep sweep = original;
  sweep.configurations.resize(chosen.size(), sweep.configurations.front());
  for (std::size_t p = 0; p < chosen.size(); ++p) sweep.configurations[p].channels.channels = chosen[p];
  const Study study(std::move(sweep), kernels::threads_in_use());
  Workspace workspace(study, plan, backend);
  ScoreSheet sheet(study.score());
  std::vector<Outcome> outcomes;
  int configuration = 0;
  for (const auto& [population, assignment, splits] : parts_of(study)) {
    const Task folds{.first_fold = static_cast<int>(splits.data() - assignment->evaluation.splits.data()),
                     .folds = static_cast<int>(splits.size())};
    const std::vector<Bundle> part{{assignment, folds, {configuration++}}};
    FinishedBatch work =
        JobRunner(study, part, plan.jobs.front().chunk_bytes, workspace.context, workspace.loader)
            .compute(part);
    std::ranges::move(work.front().front().outcomes, std::back_inserter(outcomes));
    if (outcomes.size() == assignment->evaluation.splits.size())
      sheet.add(assignment->evaluation, std::exchange(outcomes, {}));
  }
  return sheet.cells();
}

Cells costs_of(const Study& study, Context& context, const PeakMemory& peak) {
  const SoloTiming timing(study, 0, assignment_to_time(study, 0)->evaluation, context,
                          {.seconds = 0.2, .trainings = 6, .predictions = 200});
  return {{"training_s", cell(timing.training.median)},
          {"training_low_s", cell(timing.training.low)},
          {"training_high_s", cell(timing.training.high)},
          {"latency_median_s", cell(timing.latency.median)},
          {"latency_low_s", cell(timing.latency.low)},
          {"latency_high_s", cell(timing.latency.high)},
          {"latency_p99_s", cell(timing.latency.slowest_in_100)},
          {"peak_bytes", std::to_string(peak.bytes(context.backend))},
          {"model_bytes", cell(model_bytes(timing.fitted))}};
}

Cells description_of(const Study& study) {
  const Configuration& configuration = study.sweep().configurations.front();
  const Evaluation& timed = assignment_to_time(study, 0)->evaluation;
  const CostOrders orders = orders_of(configuration, *study.candidates(0).front().pipeline);
  return {{"training_order", std::to_string(orders.of_channels.training)},
          {"latency_order", std::to_string(orders.of_channels.latency)},
          {"training_order_in_trials", std::to_string(orders.of_trials.training)},
          {"latency_order_in_trials", std::to_string(orders.of_trials.latency)},
          {"training_theory", orders.training},
          {"latency_theory", orders.latency},
          {"n_channels", std::to_string(timed.trials->cohort->places_of(configuration.channels).size())},
          {"n_trials", std::to_string(timed.splits.front().train.size())},
          {"n_bands", std::to_string(study.candidates(0).front().pipeline->source->bands.size())},
          {"score_name", name_of(study.score())},
          {"simulated", to_string(study.simulated())},
          {"status", "ok"}};
}

}  // namespace

Cells measure_point(Sweep sweep, const std::vector<std::vector<std::string>>& chosen_channels,
                    const HardwareOptions& options) {
  PeakMemory peak;
  const Hardware hardware(options);
  kernels::Backend& backend = hardware.checked_backend();
  const Resources resources = hardware.resources();
  peak.start_work(backend);

  if (!chosen_channels.empty()) sweep.configurations.front().channels.channels = chosen_channels.front();
  // One thread reads, so that no other's buffers count as the method's memory.
  const Study study(sweep);
  Cells cells = description_of(study);
  try {
    const Plan plan = make_plan(study, resources);
    Workspace workspace(study, plan, backend);
    kernels::with_threads(resources.threads, [&] {
      cells.merge(costs_of(study, workspace.context, peak));
      cells.merge(chosen_channels.empty()
                      ? scores_of(study, plan, workspace)
                      : scores_with_chosen_channels(sweep, chosen_channels, plan, backend));
    });
  } catch (const TrainingFailure& failure) {
    cells["status"] = failure.what();
  } catch (const InputError&) {
    cells["status"] = "over_memory_budget";
  }
  return cells;
}

}  // namespace eegsweep::host
