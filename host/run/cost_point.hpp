#pragma once

#include "host/run/hardware.hpp"
#include "reports/store/coded_table.hpp"

namespace eegsweep::host {

using reports::Cells;

/// Times and scores a sweep of one configuration and one training size, as cells of scaling.csv or
/// complexity.csv. Peak memory is that of the whole process and its GPU; see `PeakMemory`. `chosen_channels`
/// is empty, or has the channels for each `StudyPart`.
Cells measure_point(Sweep sweep, const std::vector<std::vector<std::string>>& chosen_channels,
                    const HardwareOptions& options);

}  // namespace eegsweep::host
