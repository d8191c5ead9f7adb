#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// The pairs of electrodes that carry the same signal, as when gel joins them. `samples` holds the same
/// moments of each of `channels`, in units of `scale` microvolts. Costs one covariance matrix.
std::vector<std::string> find_bridges(const std::vector<const Channel*>& channels,
                                      const std::vector<std::span<const double>>& samples, double scale);

}  // namespace eegsweep::datasets
