#pragma once

#include "kernels/cuda/module.hpp"
#include "kernels/cuda/stream.hpp"

namespace eegsweep::kernels::cuda {

/// Times products and copies of growing size, until one lasts some milliseconds or fills the scratch memory.
template <class T>
PeakRates measure_peak_rates(Stream& stream);

}  // namespace eegsweep::kernels::cuda
