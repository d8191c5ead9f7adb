#pragma once

#include "kernels/cuda/module.hpp"

namespace eegsweep::host {

/// Prints the GPU's measured peaks, and a line for each kernel with its share of them and its speed beside
/// NVIDIA's routine and all of the CPU's cores. Every kernel gets its commonest size, and further ones within
/// `seconds`.
void time_kernels(const kernels::CudaOptions& gpu, double seconds);

}  // namespace eegsweep::host
