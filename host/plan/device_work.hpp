#pragma once

// Which work a GPU can take from the samples to the scores without the host.

#include "host/plan/study.hpp"

namespace eegsweep::host {

/// What a branch makes of matrices of some order, if its stages have device rules and every filter exists.
struct BranchShape {
  BranchShape(const Branch& branch, Index order, int classes);

  std::optional<kernels::FilterRule> filters;
  /// The sets of filters, or one without any; and the signals and features of each.
  Index sets = 1, signals, features = 0;
};

/// Whether a device can take the pipeline from its trial matrices to its scores. It goes by the
/// matrices' largest possible order, so that the answer needs no data.
bool suits_device(const TrialSet& trials, const Pipeline& pipeline);
/// And whether it can take these splits, which it cannot if they recentre sessions or replay one.
bool suits_device(const TrialSet& trials, std::span<const Split> splits);

/// The methods that have a configuration of which that is not so, in the sweep's order.
std::vector<std::string> methods_that_need_the_host(const Study& study);

/// The configurations on whose account those methods are named.
std::set<int> configurations_that_need_the_host(const Study& study);

}  // namespace eegsweep::host
