#pragma once

#include "host/plan/plan.hpp"
#include "host/record/scoring.hpp"

namespace eegsweep::host {

/// The channels that every recording has, so ordered that each prefix is a sensible montage.
std::vector<std::string> channels_by_priority(const Study& study);

/// Times and scores a sweep of one configuration, as cells of scaling.csv. Peak memory is that of the whole
/// process.
Cells measure_point(Sweep sweep, kernels::Backend& backend, const Resources& resources);

}  // namespace eegsweep::host
