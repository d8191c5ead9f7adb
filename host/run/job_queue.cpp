#include "host/run/job_queue.hpp"

#include <algorithm>

#include "host/plan/shares.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {

struct JobQueue::Worker {
  Context& context;
  SessionLoader loader;
  const Deliver& deliver;
  /// Of its job.
  double fits_left = 0;
};

JobQueue::JobQueue(const Study& study, const Plan& plan, std::deque<Workspace>& workspaces,
                   std::function<void(double)> on_progress, std::vector<Item> wanted)
    : study_(study),
      plan_(plan),
      workspaces_(workspaces),
      on_progress_(std::move(on_progress)),
      wanted_(std::move(wanted)) {
  std::ranges::sort(wanted_);
  for (const Item& item : wanted_) total_fits_ += expected_fits(study, item);
}

void JobQueue::run(const Deliver& deliver) {
  std::atomic<std::size_t> started = 0;
  kernels::run_workers(plan_.workers * static_cast<int>(workspaces_.size()), [&] {
    Workspace& workspace = workspaces_[started++ % workspaces_.size()];
    Worker worker{workspace.context, SessionLoader(workspace.sessions), deliver};
    try {
      std::optional<std::size_t> cohort;
      while (const Job* job = order_.take(cohort)) run_job(*job, worker);
    } catch (...) {
      order_.stop();
      throw;
    }
  });
}

void JobQueue::run_job(const Job& job, Worker& worker) {
  std::vector<Item> items = items_of(job);
  std::erase_if(items, [&](const Item& item) { return !std::ranges::binary_search(wanted_, item); });
  if (items.empty()) return;
  for (const Item& item : items) worker.fits_left += expected_fits(study_, item);
  compute_in_parts(job, items, worker);
  advance(worker, worker.fits_left);
}

/// Another program may take a GPU's memory after the plan is made. What does not fit is halved, and a single
/// item goes a fold at a time while the other workers wait.
void JobQueue::compute_in_parts(const Job& job, const std::vector<Item>& items, Worker& worker) {
  const auto attempt = [&](const std::vector<Item>& part, double chunk_bytes) {
    worker.deliver(part, compute(study_, part, chunk_bytes, worker.context, worker.loader,
                                 [&](double fits) { advance(worker, fits); }));
  };
  for (std::vector<std::vector<Item>> left{items}; !left.empty();) {
    const std::vector<Item> part = std::move(left.back());
    left.pop_back();
    try {
      const std::shared_lock lock(computing_);
      attempt(part, job.chunk_bytes);
    } catch (const kernels::OutOfDeviceMemory&) {
      if (part.size() == 1) {
        const std::unique_lock lock(computing_);
        attempt(part, 0);
        continue;
      }
      const auto middle = part.begin() + std::ssize(part) / 2;
      left.emplace_back(middle, part.end());
      left.emplace_back(part.begin(), middle);
    }
  }
}

void JobQueue::advance(Worker& worker, double fits) {
  const std::scoped_lock lock(listening_);
  done_fits_ += std::min(fits, worker.fits_left);
  worker.fits_left -= std::min(fits, worker.fits_left);
  on_progress_(done_fits_ / total_fits_);
}

}  // namespace eegsweep::host
