#include "host/run/job_queue.hpp"

#include <algorithm>

#include "host/plan/footprint.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Takes half of the bundles, or else half of the configurations of the only one. Empty if there is only one.
std::vector<Bundle> take_second_half(std::vector<Bundle>& bundles) {
  if (bundles.size() > 1) {
    const auto middle = bundles.begin() + std::ssize(bundles) / 2;
    std::vector<Bundle> half(middle, bundles.end());
    bundles.erase(middle, bundles.end());
    return half;
  }

  Bundle& only = bundles.front();
  if (only.configurations.size() == 1) return {};
  const auto middle = only.configurations.begin() + std::ssize(only.configurations) / 2;
  std::vector<Bundle> half{{only.assignment, only.task, {middle, only.configurations.end()}}};
  only.configurations.erase(middle, only.configurations.end());
  return half;
}

}  // namespace

BatchCutter::Limits batch_limits(const Plan& plan, int jobs) {
  return {.bytes = kBatchesOfOutcomes * plan.batch_bytes,
          .threads = (kernels::threads_in_use() + jobs - 1) / jobs};
}

struct JobQueue::Worker {
  Context& context;
  SessionLoader loader;
  const Deliver& deliver;
  /// Of its batch.
  double fits_left = 0;
};

JobQueue::JobQueue(const Study& study, const Plan& plan, std::deque<Workspace>& workspaces,
                   const Backlog& backlog, std::function<void(double)> on_progress)
    : study_(study),
      plan_(plan),
      workspaces_(workspaces),
      backlog_(backlog),
      on_progress_(std::move(on_progress)) {}

void JobQueue::run(const Deliver& deliver) {
  if (total_fits_ == 0) return;
  std::atomic<std::size_t> started = 0;
  busy_workers_ = plan_.workers * static_cast<int>(workspaces_.size());
  kernels::run_workers(busy_workers_, [&] {
    Workspace& workspace = workspaces_[started++ % workspaces_.size()];
    Worker worker{workspace.context, SessionLoader(workspace.sessions), deliver};
    try {
      std::optional<std::size_t> cohort;
      while (const Job* job = order_.take(cohort)) run_job(*job, worker);
      --busy_workers_;
    } catch (...) {
      is_stopped_ = true;
      order_.stop();
      throw;
    }
  });
}

/// Another program may take a GPU's memory after the plan is made. What does not fit is halved, and a single
/// configuration goes a session and a fold at a time while the other workers wait.
void JobQueue::run_job(const Job& job, Worker& worker) {
  for (std::vector<std::vector<Bundle>> left{backlog_.bundles_of(job)}; !left.empty();) {
    std::vector<Bundle> bundles = std::move(left.back());
    left.pop_back();
    try {
      const std::shared_lock lock(computing_);
      compute(bundles, job.chunk_bytes, worker);
    } catch (const kernels::OutOfDeviceMemory&) {
      if (std::vector<Bundle> half = take_second_half(bundles); !half.empty()) {
        left.push_back(std::move(half));
        left.push_back(std::move(bundles));
        continue;
      }
      const std::unique_lock lock(computing_);
      worker.context.sessions_at_once = 1;
      compute(bundles, 0, worker);
    }
  }
}

/// If the device runs out of memory, `bundles` are those that are not done.
void JobQueue::compute(std::vector<Bundle>& bundles, double chunk_bytes, Worker& worker) {
  if (bundles.empty()) return;
  JobRunner runner(study_, bundles, chunk_bytes, worker.context, worker.loader,
                   [&](double fits) { advance(worker, fits); });
  BatchCutter cutter(study_, pace_, std::move(bundles));

  while (!is_stopped_) {
    bundles = cutter.next(seconds_of_batch(), batch_limits(plan_, busy_workers_));
    if (bundles.empty()) return;
    for (const Bundle& bundle : bundles) worker.fits_left += fits_of(study_, bundle);

    const auto start = std::chrono::steady_clock::now();
    FinishedBatch finished;
    try {
      finished = runner.compute(bundles);
    } catch (const kernels::OutOfDeviceMemory&) {
      worker.fits_left = 0;
      bundles.insert(bundles.end(), cutter.left().begin(), cutter.left().end());
      throw;
    }
    pace_.learn(bundles, seconds_since(start));
    worker.deliver(bundles, finished);
    advance(worker, worker.fits_left);
  }
}

/// A run that is killed loses a small share of what it has done, however short or long it is.
double JobQueue::seconds_of_batch() const {
  constexpr double kShareOfRun = 0.2, kLeastSeconds = 0.5;
  return std::clamp(kShareOfRun * seconds_since(start_), kLeastSeconds, BatchCutter::kMostSeconds);
}

void JobQueue::advance(Worker& worker, double fits) {
  const std::scoped_lock lock(listening_);
  done_fits_ = std::min(total_fits_, done_fits_ + std::min(fits, worker.fits_left));
  worker.fits_left -= std::min(fits, worker.fits_left);
  on_progress_(done_fits_ / total_fits_);
}

}  // namespace eegsweep::host
