#pragma once

#include <deque>
#include <mutex>

#include "host/plan/plan.hpp"

namespace eegsweep::host {

/// Hands out a plan's jobs so that each worker stays on one cohort, whose samples it has in hand, and no
/// worker waits while another reads. Only when no cohort is untouched do several share one. Any thread may
/// call it.
class JobOrder {
 public:
  explicit JobOrder(const Plan& plan);

  /// Null if none is left. `cohort` is the worker's own note of where it is, and starts as nothing.
  const Job* take(std::optional<std::size_t>& cohort);
  /// No more jobs are handed out.
  void stop();

 private:
  std::mutex mutex_;
  /// By the cohort of their first part.
  std::vector<std::deque<const Job*>> left_;
  std::size_t untouched_ = 0;
};

}  // namespace eegsweep::host
