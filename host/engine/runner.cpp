#include "host/engine/runner.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/engine/job.hpp"
#include "host/engine/leader_tables.hpp"
#include "host/engine/provenance.hpp"
#include "host/evaluation/parameters.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

class Run {
 public:
  Run(const Study& study, const Plan& plan, Context& context, Recorder& recorder, const Listener& listener)
      : study_(study), plan_(plan), context_(context), recorder_(recorder), listener_(listener) {
    for (const Job& job : plan.jobs) {
      std::vector<bool>& stored = is_stored_.emplace_back();
      for (const Item& item : items_of(job)) {
        stored.push_back(recorder.has(item));
        reused_ += stored.back() ? 1 : 0;
        total_fits_ += stored.back() ? 0 : expected_fits(study, item);
      }
    }
  }

  std::size_t reused() const { return reused_; }

  void work() {
    SessionLease lease(cache_);
    try {
      for (std::size_t next = next_job_++; next < plan_.jobs.size(); next = next_job_++) run_job(next, lease);
    } catch (...) {
      next_job_ = plan_.jobs.size();
      throw;
    }
  }

 private:
  void run_job(std::size_t number, SessionLease& lease) {
    std::vector<Item> old, fresh;
    double fits_left = 0;
    for (const Item& item : items_of(plan_.jobs[number])) {
      const bool stored = is_stored_[number][old.size() + fresh.size()];
      (stored ? old : fresh).push_back(item);
      if (!stored) fits_left += expected_fits(study_, item);
    }
    if (!old.empty()) record(old, recorder_.stored(old), false);
    if (fresh.empty()) return;
    const auto advance = [&](double fits) {
      const std::scoped_lock lock(listening_);
      done_fits_ += std::min(fits, fits_left);
      fits_left -= std::min(fits, fits_left);
      listener_.on_progress(done_fits_ / total_fits_);
    };
    record(fresh, compute(study_, fresh, plan_.jobs[number].chunk_bytes, context_, lease, advance), true);
    advance(fits_left);
  }

  void record(const std::vector<Item>& items, const std::vector<FinishedWork>& work, bool is_new) {
    recorder_.record(items, work, is_new);
    for (std::size_t k = 0; k < items.size(); ++k)
      mention_lost_rank(items[k].population->cohort,
                        study_.sweep().configurations[items[k].configuration].channels, work[k].rank);
  }

  void mention_lost_rank(const Cohort& cohort, const ChannelSet& channels, Index rank) {
    const Index count = std::ssize(cohort.places_of(channels));
    if (rank == count || rank_mentioned_.test_and_set()) return;
    const std::scoped_lock lock(listening_);
    listener_.on_warning(fmt::format(
        "the {} channels \"{}\" of {} have rank {}, as after an average reference or ICA, or with a flat or "
        "repeated channel; "
        "methods without shrinkage work within the rank, and the column \"rank\" gives it for every row",
        count, channels.name, cohort.sessions().front().name(), rank));
  }

  const Study& study_;
  const Plan& plan_;
  Context& context_;
  Recorder& recorder_;
  const Listener& listener_;
  SessionCache cache_;
  /// For each item of each job.
  std::vector<std::vector<bool>> is_stored_;
  std::atomic<std::size_t> next_job_ = 0;
  std::atomic_flag rank_mentioned_;
  std::mutex listening_;
  double total_fits_ = 0, done_fits_ = 0;
  std::size_t reused_ = 0;
};

}  // namespace

RunSummary run_study(const Study& study, const Plan& plan, const Resources& resources,
                     kernels::Backend& backend, const std::filesystem::path& folder,
                     const Listener& listener) {
  const auto start = std::chrono::steady_clock::now();
  Context context{backend, inner_folds_of(study.sweep().evaluation), plan.batch_bytes};
  Recorder recorder(study, backend, folder, provenance_of(study, backend, resources.threads, 0),
                    context.clock);
  Run run(study, plan, context, recorder, listener);
  for (const std::string& warning : study.warnings()) listener.on_warning(warning);
  reports::Results results;
  kernels::with_threads(resources.threads, [&] {
    kernels::run_workers(plan.workers, [&] { run.work(); });
    results = recorder.take_results();
    results.extras = leader_tables(study, results, context);
  });
  const auto elapsed = [&] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  results.provenance = provenance_of(study, backend, resources.threads, elapsed());
  results.provenance["rows_reused"] = std::to_string(run.reused());
  return {recorder.finish(std::move(results)), elapsed(), run.reused()};
}

}  // namespace eegsweep::host
