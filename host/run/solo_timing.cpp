#include "host/run/solo_timing.hpp"

#include <algorithm>
#include "host/plan/requirements.hpp"

namespace eegsweep::host {
namespace {

template <class Work>
double seconds_of(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// The interval is that of order statistics, or with under six timings their range.
Timing timing_of(std::vector<double> times) {
  std::ranges::sort(times);
  const auto n = static_cast<double>(times.size());
  const auto at = [&](double share) { return times[std::lround(share * (n - 1))]; };
  if (times.size() == 1) return {times.front(), NAN, NAN, times.front()};
  const auto outside = static_cast<std::size_t>(std::max(0.0, (n - 1.96 * std::sqrt(n) - 1) / 2));
  return {at(0.5), times[outside], times[times.size() - 1 - outside], at(0.99)};
}

Cohort with_own_channels(const Cohort& cohort, const std::vector<const Branch*>& branches) {
  Cohort own(cohort.sessions());
  for (const Branch* branch : branches) {
    require_channels(own, *branch->spec);
    if (branch->spec->extra_data == ExtraData::eog || branch->spec->regresses_eog) own.require_eog();
  }
  return own;
}

/// The training trials alone, so that the others' covariances do not count as training.
std::pair<TrialSet, Split> training_part(const TrialSet& trials, Split split) {
  TrialSet part = trials;
  part.observations.clear();
  part.labels.clear();
  part.course_ends.clear();
  part.replay_starts.clear();
  part.ranges.assign(trials.ranges.size(), {});
  std::ranges::sort(split.train);
  for (const int trial : split.train) {
    kernels::Range& range = part.ranges[trials.observations[trial].session];
    if (range.count++ == 0) range.first = part.size();
    part.observations.push_back(trials.observations[trial]);
    part.labels.push_back(trials.labels[trial]);
  }
  return {part, {kernels::sequence(part.size()), {}, part.labels, split.classes}};
}

}  // namespace

SoloTiming::SoloTiming(const Study& study, int configuration, const Evaluation& evaluation, Context& context,
                       Repeats repeats) {
  const Cohort cohort = with_own_channels(*evaluation.trials->cohort, study.branches(configuration));
  auto part = training_part(*evaluation.trials, evaluation.splits.front());
  part.first.cohort = &cohort;
  SessionCache cache;
  SessionLoader loader(cache);
  std::vector<double> times;
  double total = 0;
  do {
    const double reading = context.clock.seconds(Stage::reading);
    times.push_back(seconds_of([&] {
      fitted = fit_pipeline(study, configuration, part.first, part.second, context, loader,
                            Probabilities::unneeded);
    }));
    times.back() -= context.clock.seconds(Stage::reading) - reading;
    total += times.back();
  } while (total < repeats.seconds || (times.size() < repeats.trainings && total < 10));
  training = timing_of(times);

  constexpr int kDistinctTrials = 16;
  const std::span<const int> all = evaluation.splits.front().test;
  const std::span<const int> tested = all.first(
      std::min<std::size_t>({all.size(), kDistinctTrials, static_cast<std::size_t>(repeats.predictions)}));
  const std::vector<TrialSamples> trials =
      read_single_trials(*evaluation.trials, fitted.configuration, tested);
  predictor.emplace(fitted, context.backend);
  times.clear();
  // The first call warms the caches.
  for (int k = 0; k <= repeats.predictions; ++k) {
    const double taken = seconds_of([&] { predictor->predict(trials[k % trials.size()]); });
    if (k > 0) times.push_back(taken);
  }
  latency = timing_of(times);
}

const Assignment* assignment_to_time(const Study& study, int configuration,
                                     const datasets::Identity* identity) {
  const Assignment* found = nullptr;
  const auto merit = [](const Assignment& assignment) {
    return assignment.evaluation.splits.front().train.size();
  };
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments) {
      if (!std::ranges::binary_search(assignment.configurations, configuration) ||
          (identity != nullptr && assignment.evaluation.identity != *identity))
        continue;
      // Of a learning curve's sizes, the largest.
      if (found == nullptr ||
          (found->evaluation.identity == assignment.evaluation.identity && merit(assignment) > merit(*found)))
        found = &assignment;
    }
  }
  return found;
}

}  // namespace eegsweep::host
