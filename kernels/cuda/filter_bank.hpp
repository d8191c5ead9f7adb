#pragma once

#include "kernels/cuda/stream.hpp"

namespace eegsweep::kernels::cuda {

/// Queues `Backend::filter_bank`. The launches grow with the logarithm of the signals' length.
template <class T>
void run_filter_bank(Stream& stream, ConstBatchView signals, std::span<const IirFilter> filters,
                     BatchView out);

}  // namespace eegsweep::kernels::cuda
