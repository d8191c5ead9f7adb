#pragma once

#include <algorithm>
#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// One session of a problem that transfers to the session that it tests.
struct Domain {
  kernels::Range trials;
  /// Its training trials, and those of each class. A session that is left out has none.
  std::vector<int> train;
  std::vector<std::vector<int>> classes;
  bool is_target;
};

/// Every session, in order.
inline std::vector<Domain> domains_of(const Problem& problem) {
  const std::vector<int>& sessions = problem.signals->sessions;
  const Split& split = *problem.split;
  std::vector<Domain> domains;
  for (int trial = 0; trial < problem.matrices.count; ++trial) {
    while (std::ssize(domains) <= sessions[trial])
      domains.push_back({{trial, 0},
                         {},
                         std::vector<std::vector<int>>(split.classes),
                         std::ssize(domains) == sessions[split.test.front()]});
    ++domains.back().trials.count;
  }
  for (std::size_t k = 0; k < split.train.size(); ++k) {
    Domain& own = domains[sessions[split.train[k]]];
    own.train.push_back(split.train[k]);
    own.classes[split.train_labels[k]].push_back(split.train[k]);
  }
  return domains;
}

/// Null if the tested session has a training trial of every class, and some other session has too.
inline const Fault* fault_of_calibration(std::span<const Domain> domains) {
  bool has_target = false, has_source = false;
  for (const Domain& domain : domains)
    (domain.is_target ? has_target : has_source) |=
        std::ranges::none_of(domain.classes, &std::vector<int>::empty);
  return has_target && has_source ? nullptr : &kNoCalibration;
}

}  // namespace eegsweep::host
