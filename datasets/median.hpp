#pragma once

#include <vector>

namespace eegsweep::datasets {

/// The median of the finite values, or zero if there are none.
double median_of(std::vector<double> values);

}  // namespace eegsweep::datasets
