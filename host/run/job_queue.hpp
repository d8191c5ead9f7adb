#pragma once

#include <shared_mutex>

#include "host/compute/job.hpp"
#include "host/compute/workspace.hpp"
#include "host/run/batch_cutter.hpp"
#include "host/run/job_order.hpp"

namespace eegsweep::host {

/// Those of a batch when `jobs` of the plan's run on the threads that are in use.
BatchCutter::Limits batch_limits(const Plan& plan, int jobs);

/// Computes a backlog on this process's workers, of which each workspace gets the plan's number.
class JobQueue {
 public:
  using Deliver = std::function<void(std::span<const Bundle>, const FinishedBatch&)>;

  /// `on_progress` hears the share that is done. The other arguments must outlive it.
  JobQueue(const Study& study, const Plan& plan, std::deque<Workspace>& workspaces, const Backlog& backlog,
           std::function<void(double)> on_progress);

  /// Any worker may call `deliver`, which gets each batch as soon as it is done.
  void run(const Deliver& deliver);

 private:
  struct Worker;

  void run_job(const Job& job, Worker& worker);
  void compute(std::vector<Bundle>& bundles, double chunk_bytes, Worker& worker);
  double seconds_of_batch() const;
  void advance(Worker& worker, double fits);

  const Study& study_;
  const Plan& plan_;
  std::deque<Workspace>& workspaces_;
  const Backlog& backlog_;
  std::function<void(double)> on_progress_;
  JobOrder order_{plan_};
  Pace pace_{study_};
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  /// The workers that have a job, or are about to take one.
  std::atomic<int> busy_workers_ = 0;
  /// Set when a worker has failed, so that the others end with their batch.
  std::atomic<bool> is_stopped_ = false;
  /// Held alone by a worker that needs all of the memory.
  std::shared_mutex computing_;
  std::mutex listening_;
  double total_fits_ = backlog_.fits(), done_fits_ = 0;
};

}  // namespace eegsweep::host
