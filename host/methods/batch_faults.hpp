#pragma once

#include "host/methods/fault.hpp"
#include "kernels/fold_tables.hpp"

namespace eegsweep::host {

/// Why each problem of a batch has failed. A stage hands over its back end's statuses unread, so that it need
/// not wait for a device. The first fault of a problem counts.
class BatchFaults {
 public:
  explicit BatchFaults(kernels::Index problems = 0) : faults_(problems) {}

  /// Null changes nothing.
  void add(kernels::Index problem, const Fault* fault) {
    if (faults_[problem] == nullptr) faults_[problem] = fault;
  }
  /// One for each problem.
  void add_later(kernels::Deferred<std::vector<const Fault*>> faults) {
    unread_.push_back(std::move(faults));
  }
  /// The statuses of problem p end at `ends[p]`. Without `ends`, each has one.
  void add_later(kernels::Deferred<kernels::Statuses> statuses, std::vector<int> ends = {});

  /// Reads all that was added for later, and so may wait. Given `instead`, each such fault becomes that one.
  void settle(const Fault* instead = nullptr);
  /// The same, and then each problem whose table is not finite has failed too.
  void settle_with_check_of(const kernels::HostTables& tables);
  /// As far as it is known.
  const Fault* operator[](kernels::Index problem) const { return faults_[problem]; }

 private:
  std::vector<const Fault*> faults_;
  std::vector<kernels::Deferred<std::vector<const Fault*>>> unread_;
};

}  // namespace eegsweep::host
