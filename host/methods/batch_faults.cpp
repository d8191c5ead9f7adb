#include "host/methods/batch_faults.hpp"

#include <cmath>

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

void BatchFaults::add_later(kernels::Deferred<kernels::Statuses> statuses, std::vector<int> ends) {
  if (ends.empty()) ends = kernels::sequence(std::ssize(faults_), 1);
  add_later(then(std::move(statuses), [ends = std::move(ends)](const kernels::Statuses& all) {
    std::vector<const Fault*> faults(ends.size());
    int first = 0;
    for (std::size_t p = 0; p < ends.size(); ++p) {
      faults[p] = fault_among(all, {first, ends[p] - first});
      first = ends[p];
    }
    return faults;
  }));
}

void BatchFaults::settle(const Fault* instead) {
  for (const auto& unread : std::exchange(unread_, {})) {
    const std::vector<const Fault*>& found = unread.get();
    for (kernels::Index p = 0; p < std::ssize(found); ++p)
      add(p, found[p] != nullptr && instead != nullptr ? instead : found[p]);
  }
}

void BatchFaults::settle_with_check_of(const kernels::HostTables& tables) {
  settle();
  for (kernels::Index p = 0; p < std::ssize(faults_); ++p) {
    if (faults_[p] != nullptr) continue;
    // A sum is the cheapest test of every entry.
    const kernels::Table table = tables[p];
    double sum = 0;
    for (kernels::Index j = 0; j < table.cols; ++j) sum += Vector::Map(table.col(j), table.rows).sum();
    if (!std::isfinite(sum)) faults_[p] = &kNotFinite;
  }
}

}  // namespace eegsweep::host
