#pragma once

#include "host/config/specs.hpp"

namespace eegsweep::host {

/// Takes out of the EEG the channels that the user excludes, and those whose names are no electrode's where
/// most are. Adds to the recording's findings what is left out.
void choose_eeg_channels(const DataSpec& data, datasets::Recording& recording);

/// Interpolates the channels that `bad_channels` lists for the recording's subject.
void interpolate_bad_channels(const DataSpec& data, datasets::Recording& recording);

/// Interpolates the recording's `bad_channels` as a sweep would, if its subject is known. Then makes a
/// model's channels the only EEG, if the recording has any of them, and warns of those that are bad or
/// excluded.
void choose_model_channels(const DataSpec& data, const std::vector<std::string>& channels,
                           datasets::Recording& recording);

/// Says which channels are left out as bad, once the others have been interpolated.
void note_bad_channels(datasets::Recording& recording);

}  // namespace eegsweep::host
