#pragma once

#include <span>

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// Makes the channels at these places EEG that is interpolated from the recording's other `live_channels`.
/// Each must have a name of the 10-5 system. Refuses a recording with fewer than three such other channels.
void interpolate_channels(std::span<const int> bad, Recording& recording);

}  // namespace eegsweep::datasets
