#pragma once

#include "host/config/specs.hpp"

namespace eegsweep::host {

/// Takes out of the EEG the channels that the user excludes, and those whose names are no electrode's where
/// most are. Adds to the recording's findings what is left out.
void choose_eeg_channels(const DataSpec& data, datasets::Recording& recording);

}  // namespace eegsweep::host
