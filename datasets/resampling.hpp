#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// Every channel at `sfreq`, segment by segment, as SciPy's `resample_poly(padtype="mean")` gives it.
/// Its reader takes stretches within one segment.
Recording resampled(const Recording& recording, double sfreq);

}  // namespace eegsweep::datasets
