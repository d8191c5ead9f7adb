#include "host/run/scaling_point.hpp"

#include <sys/resource.h>

#include <algorithm>

#include "datasets/channel_names.hpp"
#include "datasets/montage.hpp"
#include "host/compute/job.hpp"
#include "host/compute/workspace.hpp"
#include "host/run/solo_timing.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::host {
namespace {

/// The highest power of the channel count in training, and in classifying one trial.
std::pair<int, int> orders_of(const Branch& branch) {
  if (branch.spatial != nullptr) return {3, branch.spec->shrinkage || branch.spec->local ? 2 : 1};
  if (branch.extractor->needs_full_rank()) return {3, 3};
  return {2, branch.needs_only_channel_variances() ||
                     (branch.extractor->needs_signals() && !branch.spec->shrinkage)
                 ? 1
                 : 2};
}

double mean_accuracy(const Study& study, const Plan& plan, Context& context, SessionLoader& loader) {
  std::vector<double> accuracies;
  for (const Job& job : plan.jobs) {
    const std::vector<Item> items = items_of(job);
    const std::vector<FinishedWork> work =
        compute(study, items, job.chunk_bytes, context, loader, [](double) {});
    for (std::size_t k = 0; k < items.size(); ++k) {
      for (const Outcome& outcome : work[k].outcomes) {
        if (outcome.prediction.fault != nullptr) throw TrainingFailure(*outcome.prediction.fault);
      }
      Cells cells;
      score(items[k].assignment->evaluation, work[k].outcomes, 0, cells);
      accuracies.push_back(reports::number_in(cells["accuracy"]));
    }
  }
  return reports::mean_of(accuracies);
}

}  // namespace

std::vector<std::string> channels_by_priority(const Study& study) {
  std::vector<std::string> names;
  bool first = true;
  for (const Population& population : study.populations()) {
    const datasets::Recording& recording = population.cohort.sessions().front().recordings.front();
    std::vector<std::string> own;
    for (const int c : population.cohort.channels_in(recording)) own.push_back(recording.channels[c].name);
    if (std::exchange(first, false)) names = own;
    std::erase_if(names, [&](const std::string& name) {
      return std::ranges::count(own, datasets::channel_key(name), datasets::channel_key) != 1;
    });
  }
  std::ranges::stable_sort(names, {}, [](const std::string& name) {
    const datasets::Electrode* electrode = datasets::find_electrode(name);
    return electrode != nullptr ? electrode - datasets::ten_five_electrodes().data()
                                : std::ssize(datasets::ten_five_electrodes());
  });
  return names;
}

Cells measure_point(Sweep sweep, kernels::Backend& backend, const Resources& resources) {
  constexpr double kTrainingSeconds = 0.2;
  constexpr int kPredictions = 200;
  sweep.evaluation.settings.set("nested", false);
  sweep.evaluation.train_sizes = {kAllTrials};
  const Study study(std::move(sweep));
  const auto [training_order, latency_order] = orders_of(*study.branches(0).front());
  Cells cells{{"training_order", std::to_string(training_order)},
              {"latency_order", std::to_string(latency_order)},
              {"simulated", to_string(study.simulated())},
              {"status", "ok"}};
  try {
    const Plan plan = make_plan(study, resources);
    Workspace workspace(study, plan, backend);
    Context& context = workspace.context;
    SessionLoader& loader = workspace.loader;
    kernels::with_threads(resources.threads, [&] {
      const SoloTiming timing(study, 0, assignment_to_time(study, 0)->evaluation, context, loader,
                              kTrainingSeconds, kPredictions);
      rusage usage{};
      getrusage(RUSAGE_SELF, &usage);
      cells.insert({{"training_s", reports::cell(timing.training)},
                    {"latency_median_s", reports::cell(timing.latency)},
                    {"latency_p99_s", reports::cell(timing.slow_latency)},
                    {"peak_bytes", std::to_string(1024 * usage.ru_maxrss)}});
      cells["accuracy"] = reports::cell(mean_accuracy(study, plan, context, loader));
    });
  } catch (const TrainingFailure& failure) {
    cells["status"] = failure.what();
  } catch (const InputError&) {
    cells["status"] = "over_memory_budget";
  }
  return cells;
}

}  // namespace eegsweep::host
