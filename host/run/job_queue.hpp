#pragma once

#include <shared_mutex>

#include "host/compute/job.hpp"
#include "host/compute/workspace.hpp"
#include "host/run/job_order.hpp"

namespace eegsweep::host {

/// Computes some of a plan's items on this process's workers, of which each workspace gets the plan's number.
class JobQueue {
 public:
  using Deliver = std::function<void(const std::vector<Item>&, const std::vector<FinishedWork>&)>;

  /// `on_progress` hears the share that is done.
  JobQueue(const Study& study, const Plan& plan, std::deque<Workspace>& workspaces,
           std::function<void(double)> on_progress, std::vector<Item> wanted);

  /// Any worker may call `deliver`.
  void run(const Deliver& deliver);

 private:
  struct Worker;

  void run_job(const Job& job, Worker& worker);
  void compute_in_parts(const Job& job, const std::vector<Item>& items, Worker& worker);
  void advance(Worker& worker, double fits);

  const Study& study_;
  const Plan& plan_;
  std::deque<Workspace>& workspaces_;
  std::function<void(double)> on_progress_;
  std::vector<Item> wanted_;
  JobOrder order_{plan_};
  /// Held alone by a worker that needs all of the memory.
  std::shared_mutex computing_;
  std::mutex listening_;
  double total_fits_ = 0, done_fits_ = 0;
};

}  // namespace eegsweep::host
