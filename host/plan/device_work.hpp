#pragma once

// How much of a pipeline a GPU takes.

#include "host/plan/study.hpp"

namespace eegsweep::host {

enum class DeviceShare : std::uint8_t {
  /// The features go to main memory, where the host does all that follows.
  up_to_features,
  /// The features stay on the device for some of the later stages, but the host has a part too.
  part,
  /// From the trials' matrices to the scores.
  whole
};

/// It goes by the matrices' largest possible order, so that the answer needs no data. The splits are of one
/// evaluation.
DeviceShare device_share(const TrialSet& trials, std::span<const Split> splits, const Pipeline& pipeline);

/// The methods that have a configuration whose share is not the whole, in the sweep's order.
std::vector<std::string> methods_that_need_the_host(const Study& study);

/// The configurations on whose account those methods are named.
std::set<int> configurations_that_need_the_host(const Study& study);

}  // namespace eegsweep::host
