#include "host/run/batch_cutter.hpp"

#include <algorithm>
#include <ranges>

#include "host/plan/footprint.hpp"

namespace eegsweep::host {
namespace {

/// How many steps to add to those taken: up to `room`, so that no thread is idle in the last round. The first
/// round is filled in any case.
Index steps_in_whole_rounds(Index taken, double room, int threads) {
  constexpr double kMostSteps = 1e15;
  const Index total = taken + static_cast<Index>(std::clamp(room, 0.0, kMostSteps));
  return std::max<Index>(total - total % threads, threads) - taken;
}

}  // namespace

BatchCutter::BatchCutter(const Study& study, const Pace& pace, std::vector<Bundle> bundles)
    : study_(study),
      pace_(pace),
      left_(std::move_iterator(bundles.begin()), std::move_iterator(bundles.end())) {}

BatchCutter::Cost BatchCutter::cost_of_step(const Bundle& bundle, int configuration) const {
  return {.seconds = pace_.seconds_of_step(bundle, configuration),
          .bytes = outcome_bytes(bundle.assignment->evaluation) *
                   fits_of_step(study_, *bundle.assignment, bundle.task.kind, configuration)};
}

BatchCutter::Cost BatchCutter::cost_of_step(const Bundle& bundle) const {
  // Inner folds and shuffles have splits of their own, and a shuffle also a copy of the trials.
  constexpr double kOfTrialInSplit = 12, kOfShuffledTrial = 100;
  const Evaluation& evaluation = bundle.assignment->evaluation;
  const double trials = evaluation.trials->size();
  Cost cost;
  if (bundle.task.kind == WorkKind::inner_score) cost.bytes = kOfTrialInSplit * trials * study_.inner_folds();
  if (bundle.task.kind == WorkKind::shuffled_score)
    cost.bytes =
        trials * (kOfShuffledTrial + kOfTrialInSplit * std::ssize(evaluation.splits)) / bundle.task.folds;

  for (const int c : bundle.configurations) {
    const Cost own = cost_of_step(bundle, c);
    cost.seconds += own.seconds;
    cost.bytes += own.bytes;
  }
  return cost;
}

std::vector<int> BatchCutter::first_configurations(const Bundle& bundle, Limits limits) const {
  const std::vector<int>& all = bundle.configurations;
  std::vector<int> taken;

  // A kind is first tried with one configuration, beside the other new kinds that need the same features.
  if (const auto first = std::ranges::find_if(all, [&](int c) { return !pace_.knows(c); });
      first != all.end()) {
    std::set<int> kinds;
    std::copy_if(first, all.end(), std::back_inserter(taken), [&](int c) {
      return study_.first_with_same_features(c) == study_.first_with_same_features(*first) &&
             !pace_.knows(c) && kinds.insert(pace_.kind_of(c)).second;
    });
    return taken;
  }

  Cost sum;
  for (const int c : all) {
    const Cost own = cost_of_step(bundle, c);
    sum.seconds += limits.threads * own.seconds;
    sum.bytes += limits.threads * own.bytes;
    if (!taken.empty() && (sum.seconds > kMostSeconds || sum.bytes > limits.bytes)) break;
    taken.push_back(c);
  }
  return taken;
}

std::vector<Bundle> BatchCutter::next(double wanted_seconds, Limits limits) {
  // Fewer steps at a time would leave SIMD lanes empty.
  constexpr int kLanes = 8;
  std::vector<Bundle> batch;
  Cost sum;
  Index steps = 0;
  while (!left_.empty()) {
    const Bundle& front = left_.front();
    const std::vector<int> configurations = first_configurations(front, limits);
    if (configurations.size() < front.configurations.size() || !pace_.knows(configurations.front()))
      return batch.empty() ? take_head(configurations, limits.threads) : batch;

    const Cost step = cost_of_step(front);
    const double wanted = std::max<double>((wanted_seconds - sum.seconds) / step.seconds, kLanes - steps);
    const double allowed =
        std::min((kMostSeconds - sum.seconds) / step.seconds, (limits.bytes - sum.bytes) / step.bytes);
    const Index count = steps_in_whole_rounds(steps, std::min(wanted, allowed), limits.threads);
    if (count <= 0) break;

    const Index taken = batch.emplace_back(take_steps(count)).task.steps();
    steps += taken;
    sum.seconds += static_cast<double>(taken) * step.seconds;
    sum.bytes += static_cast<double>(taken) * step.bytes;
  }
  return batch;
}

/// A step for each thread, for some of the first bundle's configurations. The others' share of those steps
/// comes next, so that all further steps still have all of them.
std::vector<Bundle> BatchCutter::take_head(const std::vector<int>& configurations, int threads) {
  const Bundle first = left_.front();
  const auto is_like_first = [&](const Bundle& bundle) {
    return bundle.task.kind == first.task.kind && bundle.configurations == first.configurations;
  };
  std::vector<Bundle> head;
  for (Index steps = 0; steps < threads && !left_.empty() && is_like_first(left_.front());)
    steps += head.emplace_back(take_steps(threads - steps)).task.steps();

  std::vector<int> others;
  std::ranges::set_difference(first.configurations, configurations, std::back_inserter(others));
  for (Bundle& bundle : head | std::views::reverse) {
    if (!others.empty()) left_.push_front({bundle.assignment, bundle.task, others});
    bundle.configurations = configurations;
  }
  return head;
}

/// At least one and at most so many of the first bundle's steps, by whole shuffles as far as possible.
Bundle BatchCutter::take_steps(Index most) {
  Bundle taken = std::move(left_.front());
  left_.pop_front();
  Task& task = taken.task;

  if (const auto shuffles = std::max<Index>(1, most / task.folds); shuffles < task.shuffles) {
    Task& rest = left_.emplace_front(taken).task;
    task.shuffles = static_cast<int>(shuffles);
    rest.first_shuffle += task.shuffles;
    rest.shuffles -= task.shuffles;
  }
  if (most < task.folds) {
    Task& rest = left_.emplace_front(taken).task;
    task.folds = static_cast<int>(most);
    rest.first_fold += task.folds;
    rest.folds -= task.folds;
  }
  return taken;
}

}  // namespace eegsweep::host
