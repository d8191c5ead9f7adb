#pragma once

#include <span>

namespace eegsweep::kernels {

/// In place, and vectorised, for numbers in main memory. What is not a positive normal number becomes NaN.
/// A value below `floor` counts as that.
void take_logarithms(std::span<double> values, double floor = 0);

}  // namespace eegsweep::kernels
