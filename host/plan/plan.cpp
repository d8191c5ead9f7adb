#include "host/plan/plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <cmath>
#include "host/plan/device_work.hpp"
#include "host/plan/footprint.hpp"
#include "host/plan/memory.hpp"

namespace eegsweep::host {
namespace {

/// Fewer folds at a time would leave SIMD lanes empty.
constexpr int kFoldsPerChunk = 8;
/// Jobs larger than this run fewer at a time. Their calls are large enough to keep several threads busy.
constexpr double kBytesPerThread = 768.0 * (1 << 20);
/// Measured at its peak, while the report holds the table in two forms.
constexpr double kBytesPerRow = 4500;
/// One computes while the other reads and writes.
constexpr int kWorkersOfLargeJobs = 2;
/// Enough to fill any GPU. The results of more would only crowd the host's memory.
constexpr double kFitsOfLargeJob = 32'768;

class Packer {
 public:
  /// `large_job` is zero, or the volume up to which a job grows, and which it may work on all at once.
  Packer(const Study& study, const Resources& resources, double budget, double batch_bytes, double large_job)
      : study_(study),
        workers_(large_job > 0 ? std::min(kWorkersOfLargeJobs, resources.most_workers())
                               : resources.most_workers()),
        budget_(budget),
        batch_bytes_(batch_bytes),
        large_job_(large_job) {}

  void pack(const Population& population, const std::vector<std::vector<int>>& families) {
    const Footprint empty(study_, population, batch_bytes_);
    Footprint footprint = empty;
    Part part{&population, {}};
    const auto close = [&] {
      if (!part.configurations.empty()) add(std::exchange(part, {&population, {}}), footprint);
      footprint = empty;
    };
    for (const std::vector<int>& family : families) {
      if (footprint.resident() + footprint.all_folds() > std::max(large_job_, batch_bytes_ / 2)) close();
      double limit = std::min(budget_ / workers_, empty.least() + largest_chunk());
      for (const int configuration : family) {
        if (!population.scores(configuration)) continue;
        const double alone = empty.least_with(configuration);
        if (alone > budget_) refuse(population, configuration, alone);
        limit = std::min(budget_, std::max(limit, 2 * alone));
        if (footprint.least_with(configuration) > limit) close();
        footprint.add(configuration);
        part.configurations.push_back(configuration);
      }
    }
    close();
  }

  /// The resident memory and all the folds of all the jobs.
  double total_volume() const { return total_volume_; }
  std::vector<Job> take_jobs() { return std::move(jobs_); }

 private:
  double largest_chunk() const { return std::max(large_job_, kBatchesPerJob * batch_bytes_); }

  /// Small parts join the last job, so that its batches span subjects.
  void add(Part part, const Footprint& footprint) {
    std::ranges::sort(part.configurations);
    const double volume = footprint.resident() + footprint.all_folds();
    const bool has_room =
        large_job_ > 0 ? volume_ + volume / 2 <= large_job_ : volume_ + volume <= batch_bytes_;
    const bool joins = !jobs_.empty() && has_room &&
                       jobs_.back().parts.back().population != part.population &&
                       jobs_.back().peak_bytes + footprint.least() <= budget_;
    if (!joins) {
      jobs_.emplace_back();
      volume_ = resident_ = signals_ = 0;
    }
    volume_ += volume;
    total_volume_ += volume;
    resident_ += footprint.resident();
    signals_ = std::max(signals_, footprint.signals());
    Job& job = jobs_.back();
    if (part.population->cohort.sessions().size() > 1) job.session_bytes = signals_;
    job.parts.push_back(std::move(part));
    const double wanted =
        large_job_ > 0 ? volume_ - resident_
                       : std::max(batch_bytes_, std::max(kFoldsPerChunk, workers_) * footprint.per_fold());
    const double room =
        std::min(budget_ / workers_ - resident_ - signals_, large_job_ > 0 ? HUGE_VAL : largest_chunk());
    job.chunk_bytes = std::max({job.chunk_bytes, footprint.per_fold(), std::min(wanted, room)});
    job.fold_bytes = std::max(job.fold_bytes, footprint.per_fold());
    job.peak_bytes = signals_ + resident_ + job.chunk_bytes;
  }

  [[noreturn]] void refuse(const Population& population, int configuration, double bytes) const {
    const Configuration& refused = study_.sweep().configurations[configuration];
    refused.origins.table.refuse(
        fmt::format("one configuration of \"{}\" on {} needs about {} of memory, and {} are left in the "
                    "budget; use fewer channels, bands or "
                    "repeats or a shorter window, or raise --memory",
                    refused.method, population.cohort.sessions().front().name(), format_bytes(bytes),
                    format_bytes(budget_)));
  }

  const Study& study_;
  int workers_;
  double budget_, batch_bytes_, large_job_;
  std::vector<Job> jobs_;
  double total_volume_ = 0;
  /// Of the last job.
  double volume_ = 0, resident_ = 0, signals_ = 0;
};

/// Gives the threads without a job a session each, as far as the memory goes.
void share_sessions(Plan& plan, int threads, double budget) {
  double further = std::floor(static_cast<double>(threads) / plan.workers) - 1;
  for (const Job& job : plan.jobs) {
    if (job.session_bytes > 0)
      further = std::min(further, std::floor((budget / plan.workers - job.peak_bytes) / job.session_bytes));
  }
  plan.sessions_at_once = 1 + static_cast<int>(std::max(0.0, further));
  // No chunk of folds is in hand meanwhile.
  for (Job& job : plan.jobs)
    job.peak_bytes += std::max(0.0, (plan.sessions_at_once - 1) * job.session_bytes - job.chunk_bytes);
}

double fits_in(const Study& study) {
  double fits = 0;
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments)
      fits += std::ssize(assignment.configurations) * std::ssize(assignment.evaluation.splits);
  }
  return fits;
}

double table_bytes(const Study& study) {
  double rows = 0;
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments) rows += std::ssize(assignment.configurations);
  }
  return rows * kBytesPerRow;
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
      return std::tuple(configuration.settings.interval("window"), configuration.bands,
                        configuration.channels.name);
    });
    families.push_back(std::move(family));
  }
  return families;
}

Plan make_plan(const Study& study, const Resources& resources) {
  const double table = table_bytes(study);
  double budget = resources.memory - table;
  if (budget <= 0) {
    throw InputError(
        fmt::format("{}: its table of results alone needs about {} of memory, and the budget is {}; split "
                    "the grid, or raise --memory",
                    study.sweep().path.string(), format_bytes(table), format_bytes(resources.memory)));
  }
  if (resources.backend.device_bytes > 0)
    budget = std::min(budget, static_cast<double>(resources.backend.device_bytes));
  Plan plan;
  plan.source_cache_bytes = std::min(source_cache_bytes(study), budget / 4);
  budget -= plan.source_cache_bytes;
  plan.batch_bytes =
      std::min(static_cast<double>(resources.backend.batch_bytes), budget / 8 / resources.most_workers());
  const std::vector<std::vector<int>> families = families_of(study);
  const auto packed = [&](double large_job) {
    Packer packer(study, resources, budget, plan.batch_bytes, large_job);
    for (const Population& population : study.populations()) {
      if (!population.assignments.empty()) packer.pack(population, families);
    }
    return packer;
  };
  // A device wants few and large launches. Slower jobs stay small, so that an interrupted run loses little.
  const bool wants_large_jobs = resources.backend.device_bytes > 0 &&
                                study.sweep().evaluation.permutations() == 0 &&
                                methods_that_need_the_host(study).empty();
  Packer packer = packed(0);
  if (wants_large_jobs) {
    const double total = packer.total_volume(), least_jobs = std::max(total / (budget / kWorkersOfLargeJobs),
                                                                      fits_in(study) / kFitsOfLargeJob);
    plan.jobs = packed(total / (resources.devices * std::ceil(least_jobs / resources.devices))).take_jobs();
  } else {
    plan.jobs = packer.take_jobs();
  }
  if (plan.jobs.empty()) return plan;
  const double largest = std::ranges::max(plan.jobs, {}, &Job::peak_bytes).peak_bytes;
  plan.workers = static_cast<int>(std::clamp<double>(
      (wants_large_jobs ? budget : std::min(budget, resources.threads * kBytesPerThread)) / largest, 1,
      std::min<Index>(resources.most_workers(), std::ssize(plan.jobs))));
  // Threads without a job of their own can only help where a chunk has a fold for each.
  const int helpers =
      std::max(std::min(2, resources.threads), (resources.threads + plan.workers - 1) / plan.workers);
  for (Job& job : plan.jobs) {
    const double growth =
        std::min(helpers * job.fold_bytes - job.chunk_bytes, budget / plan.workers - job.peak_bytes);
    job.chunk_bytes += std::max(0.0, growth);
    job.peak_bytes += std::max(0.0, growth);
  }
  if (resources.backend.device_bytes == 0) share_sessions(plan, resources.threads, budget);
  plan.peak_bytes = table + plan.source_cache_bytes +
                    plan.workers * std::ranges::max(plan.jobs, {}, &Job::peak_bytes).peak_bytes;
  return plan;
}

}  // namespace eegsweep::host
