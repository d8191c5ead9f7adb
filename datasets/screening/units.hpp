#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// Scalp EEG changes by 1 to 100 µV in a tenth of a second. Where `amplitude`, that change as it was read, is
/// a million times off, the unit is evident and the recording is corrected; where it is less far off, it gets
/// a warning. `given_unit` is the user's, or zero. Returns the factor that was applied.
double correct_unit(double amplitude, double given_unit, Recording& recording);

}  // namespace eegsweep::datasets
