#include "host/run/job_order.hpp"

#include <algorithm>

namespace eegsweep::host {

JobOrder::JobOrder(const Plan& plan) {
  const Population* last = nullptr;
  for (const Job& job : plan.jobs) {
    if (std::exchange(last, job.parts.front().population) != job.parts.front().population)
      left_.emplace_back();
    left_.back().push_back(&job);
  }
}

const Job* JobOrder::take(std::optional<std::size_t>& cohort) {
  const std::scoped_lock lock(mutex_);
  if (left_.empty()) return nullptr;
  if (!cohort || left_[*cohort].empty()) {
    const auto size = [](const std::deque<const Job*>& jobs) { return jobs.size(); };
    cohort =
        untouched_ < left_.size() ? untouched_++ : std::ranges::max_element(left_, {}, size) - left_.begin();
  }
  std::deque<const Job*>& jobs = left_[*cohort];
  if (jobs.empty()) return nullptr;
  const Job* job = jobs.front();
  jobs.pop_front();
  return job;
}

void JobOrder::stop() {
  const std::scoped_lock lock(mutex_);
  left_.clear();
}

}  // namespace eegsweep::host
