#include "host/plan/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/plan/bookkeeping.hpp"
#include "host/plan/device_work.hpp"
#include "host/plan/footprint.hpp"
#include "host/plan/memory.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// Fewer folds at a time would leave SIMD lanes empty.
constexpr int kFoldsPerChunk = 8;
/// Jobs larger than this run fewer at a time. Their calls are large enough to keep several threads busy.
constexpr double kBytesPerThread = 768.0 * (1 << 20);
/// Enough to fill any GPU. The results of more would only crowd the host's memory.
constexpr double kFitsOfLargeJob = 32'768;
/// A large job leaves three quarters of its memory to its chunks of folds.
constexpr double kMemoryOverResident = 4;

/// What decides how the work is cut.
struct Limits {
  /// `large_job_volume` is zero, or the volume up to which a job grows, and which it may work on all at once.
  Limits(const Resources& resources, double budget_bytes, double bytes_of_batch, double large_job_volume)
      : workers(resources.most_workers()),
        budget(budget_bytes),
        batch_bytes(bytes_of_batch),
        large_job(large_job_volume) {}

  double largest_chunk() const { return std::max(large_job, kBatchesPerJob * batch_bytes); }

  int workers;
  double budget, batch_bytes, large_job;
};

/// A part with the figures of its `Footprint`.
struct SizedPart {
  Part part;
  double resident, signals, per_fold, all_folds, least;
};

[[noreturn]] void refuse_configuration(const Configuration& refused, const Population& population,
                                       double bytes, double budget) {
  refused.origins.table.refuse(fmt::format(
      "one configuration of \"{}\" on {} needs about {} of memory, and {} are left in the budget; use "
      "fewer channels, bands or repeats or a shorter window, or raise --memory",
      refused.method, population.cohort.sessions().front().name(), format_bytes(bytes),
      format_bytes(budget)));
}

/// Cuts one cohort's configurations into parts that each fit a worker's memory.
std::vector<SizedPart> parts_of(const Study& study, const Population& population,
                                const std::vector<std::vector<int>>& families, const Limits& limits) {
  const Footprint empty(study, population, limits.batch_bytes);
  Footprint footprint = empty;
  std::vector<SizedPart> parts;
  std::vector<int> configurations;
  const auto close = [&] {
    if (configurations.empty()) return;
    std::ranges::sort(configurations);
    parts.push_back({.part = {&population, std::exchange(configurations, {})},
                     .resident = footprint.resident(),
                     .signals = footprint.signals(),
                     .per_fold = footprint.per_fold(),
                     .all_folds = footprint.all_folds(),
                     .least = footprint.least()});
    footprint = empty;
  };

  for (const std::vector<int>& family : families) {
    if (footprint.resident() + footprint.all_folds() > std::max(limits.large_job, limits.batch_bytes / 2))
      close();
    double limit = std::min(limits.budget / limits.workers, empty.least() + limits.largest_chunk());
    for (const int c : family) {
      if (study.first_with_same_features(c) == c) {
        const double alone = empty.least_with(c);
        if (alone > limits.budget)
          refuse_configuration(study.sweep().configurations[c], population, alone, limits.budget);
        limit = std::min(limits.budget, std::max(limit, 2 * alone));
      }
      if (!footprint.add(c, limit)) {
        close();
        footprint.add(c);
      }
      configurations.push_back(c);
    }
  }
  close();
  return parts;
}

/// Makes the jobs of a study.
class Packer {
 public:
  Packer(const Study& study, const std::vector<std::vector<int>>& families, const Limits& limits)
      : limits_(limits) {
    // A refusal names the first cohort that is too large, whichever thread finds one first.
    const std::deque<Population>& populations = study.populations();
    std::vector<std::vector<SizedPart>> parts(populations.size());
    std::vector<std::exception_ptr> refusals(populations.size());
    kernels::parallel_for_each(populations.size(), [&](std::size_t p) {
      try {
        if (!populations[p].assignments.empty()) parts[p] = parts_of(study, populations[p], families, limits);
      } catch (const InputError&) {
        refusals[p] = std::current_exception();
      }
    });

    for (std::size_t p = 0; p < parts.size(); ++p) {
      if (refusals[p]) std::rethrow_exception(refusals[p]);
      for (SizedPart& part : parts[p]) add(std::move(part));
    }
  }

  /// The resident memory and all the folds of all the jobs.
  double total_volume() const { return total_volume_; }
  double total_resident() const { return total_resident_; }
  std::vector<Job> take_jobs() { return std::move(jobs_); }

 private:
  /// Small parts join the last job, so that its batches span subjects.
  void add(SizedPart sized) {
    const auto [workers, budget, batch_bytes, large_job] = limits_;
    const double volume = sized.resident + sized.all_folds;
    const bool has_room = large_job > 0 ? volume_ + volume / 2 <= large_job : volume_ + volume <= batch_bytes;
    const bool joins = !jobs_.empty() && has_room &&
                       jobs_.back().parts.back().population != sized.part.population &&
                       jobs_.back().peak_bytes + sized.least <= budget;
    if (!joins) {
      jobs_.emplace_back();
      volume_ = resident_ = signals_ = 0;
    }
    volume_ += volume;
    total_volume_ += volume;
    total_resident_ += sized.resident;
    resident_ += sized.resident;
    signals_ = std::max(signals_, sized.signals);

    Job& job = jobs_.back();
    if (sized.part.population->cohort.sessions().size() > 1) job.session_bytes = signals_;
    job.parts.push_back(std::move(sized.part));
    // Inner folds and shuffles are not in the volume, so even a small job gets a whole batch for them.
    const double wanted = large_job > 0
                              ? std::max(volume_ - resident_, batch_bytes)
                              : std::max(batch_bytes, std::max(kFoldsPerChunk, workers) * sized.per_fold);
    const double room =
        std::min(budget / workers - resident_ - signals_, large_job > 0 ? HUGE_VAL : limits_.largest_chunk());
    job.chunk_bytes = std::max({job.chunk_bytes, sized.per_fold, std::min(wanted, room)});
    job.fold_bytes = std::max(job.fold_bytes, sized.per_fold);
    job.peak_bytes = signals_ + resident_ + job.chunk_bytes;
  }

  Limits limits_;
  std::vector<Job> jobs_;
  double total_volume_ = 0;
  double total_resident_ = 0;
  /// Of the last job.
  double volume_ = 0, resident_ = 0, signals_ = 0;
};

/// Gives the threads without a job a session each, as far as the memory goes.
void share_sessions(Plan& plan, int threads, double budget) {
  double further = std::floor(static_cast<double>(threads) / plan.workers) - 1;
  for (const Job& job : plan.jobs) {
    // No chunk of folds is in hand meanwhile.
    const double room = budget / plan.workers - job.peak_bytes + job.chunk_bytes;
    if (job.session_bytes > 0) further = std::min(further, std::floor(room / job.session_bytes));
  }
  plan.sessions_at_once = 1 + static_cast<int>(std::max(0.0, further));
  for (Job& job : plan.jobs)
    job.peak_bytes += std::max(0.0, (plan.sessions_at_once - 1) * job.session_bytes - job.chunk_bytes);
}

double fits_in(const Study& study) {
  double fits = 0;
  for (const Assignment* assignment : study.assignments())
    fits += std::ssize(assignment->configurations) * std::ssize(assignment->evaluation.splits);
  return fits;
}

/// Leaves out what is needed beside the jobs, and refuses a study for which that alone is too much.
double budget_for_jobs(const Study& study, const Resources& resources, const Bookkeeping& needs) {
  const double writing = needs.writing * std::min<double>(resources.threads, std::ssize(study.assignments()));
  const double least = needs.held + std::max(writing, needs.report);
  if (least >= resources.memory) {
    throw InputError(
        fmt::format("{}: its configurations, folds and table of results alone need about {} of memory, and "
                    "the budget is {}; "
                    "raise --memory, or use fewer configurations, subjects or repeats",
                    study.sweep().path.string(), format_bytes(least), format_bytes(resources.memory)));
  }
  return resources.memory - needs.held - writing;
}

}  // namespace

std::vector<std::vector<int>> families_of(const Study& study) {
  const auto count = static_cast<int>(study.sweep().configurations.size());
  std::vector<int> parent = kernels::sequence(count);
  const auto root_of = [&](int c) {
    while (parent[c] != c) c = parent[c] = parent[parent[c]];
    return c;
  };
  std::map<const FilterNode*, int> first_user;
  for (int c = 0; c < count; ++c) {
    for (const Branch* branch : study.branches(c)) {
      const int own = root_of(c), other = root_of(first_user.try_emplace(branch->filter, c).first->second);
      parent[std::max(own, other)] = std::min(own, other);
    }
  }
  std::map<int, std::vector<int>> by_root;
  for (int c = 0; c < count; ++c) by_root[root_of(c)].push_back(c);
  std::vector<std::vector<int>> families;
  for (auto& [root, family] : by_root) {
    // Should a family be cut, neighbours in this order share the most.
    std::ranges::stable_sort(family, {}, [&](int c) {
      const Configuration& configuration = study.sweep().configurations[c];
      return std::make_tuple(configuration.settings.interval("window"), std::cref(configuration.bands),
                             std::cref(configuration.channels.name), study.first_with_same_features(c));
    });
    families.push_back(std::move(family));
  }
  return families;
}

Plan make_plan(const Study& study, const Resources& resources) {
  const bool has_device = resources.backend.device_bytes > 0;
  const Bookkeeping needs = bookkeeping_of(study, resources.threads);
  double budget = budget_for_jobs(study, resources, needs);
  const double beside_jobs = resources.memory - budget;
  if (has_device) budget = std::min(budget, static_cast<double>(resources.backend.device_bytes));
  Plan plan;
  plan.source_cache_bytes = std::min(source_cache_bytes(study), budget / 4);
  budget -= plan.source_cache_bytes;
  plan.batch_bytes =
      std::min(static_cast<double>(resources.backend.batch_bytes), budget / 8 / resources.most_workers());

  const std::vector<std::vector<int>> families = families_of(study);
  const auto packed = [&](double large_job) {
    std::optional<Packer> packer;
    kernels::with_threads(resources.threads, [&] {
      packer.emplace(study, families, Limits(resources, budget, plan.batch_bytes, large_job));
    });
    return std::move(*packer);
  };
  Packer packer = packed(0);

  // A device wants few and large launches, but a job for each worker, so that it computes while some of them
  // read or score.
  const bool wants_large_jobs = has_device && methods_that_need_the_host(study).empty();
  if (wants_large_jobs) {
    const double total = packer.total_volume();
    const double workers = resources.most_workers();
    // Each job reads its sessions anew, so it rather takes its folds in chunks, for which it leaves room.
    const double needed = std::min(total, kMemoryOverResident * packer.total_resident());
    const double least_jobs = std::max(
        {workers * resources.devices, needed / (budget / workers), fits_in(study) / kFitsOfLargeJob});
    plan.jobs = packed(total / (resources.devices * std::ceil(least_jobs / resources.devices))).take_jobs();
  } else {
    plan.jobs = packer.take_jobs();
  }
  if (plan.jobs.empty()) return plan;
  const double largest = std::ranges::max_element(plan.jobs, {}, &Job::peak_bytes)->peak_bytes;
  const double side_by_side =
      (has_device ? budget : std::min(budget, resources.threads * kBytesPerThread)) / largest;
  plan.workers = static_cast<int>(
      std::clamp<double>(side_by_side, 1, std::min<Index>(resources.most_workers(), std::ssize(plan.jobs))));
  // Threads without a job of their own can only help where a chunk has a fold for each.
  const int helpers =
      std::max(std::min(2, resources.threads), (resources.threads + plan.workers - 1) / plan.workers);
  for (Job& job : plan.jobs) {
    const double growth =
        std::min(helpers * job.fold_bytes - job.chunk_bytes, budget / plan.workers - job.peak_bytes);
    job.chunk_bytes += std::max(0.0, growth);
    job.peak_bytes += std::max(0.0, growth);
  }
  const int threads = resources.threads / resources.devices;
  plan.trainings_at_once = std::max(plan.workers, static_cast<int>(std::min<double>(threads, side_by_side)));
  share_sessions(plan, threads, budget);
  const double of_jobs = plan.workers * std::ranges::max_element(plan.jobs, {}, &Job::peak_bytes)->peak_bytes;
  plan.peak_bytes = std::max(beside_jobs + plan.source_cache_bytes + of_jobs, needs.held + needs.report);
  return plan;
}

}  // namespace eegsweep::host
