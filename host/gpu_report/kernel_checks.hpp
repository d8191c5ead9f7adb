#pragma once

// The steps of the GPU report that check kernels. Each prints what it finds, and returns whether all agreed.
// Those that take `seconds` let their batches grow while the next is expected to end within that time.

#include "kernels/cuda/module.hpp"

namespace eegsweep::host {

/// The checks of `eegsweep selftest`, and those that precede a sweep.
bool check_every_kernel(const kernels::CudaOptions& gpu);

/// Every kernel, from two threads that share one back end.
bool check_from_two_threads(const kernels::CudaOptions& gpu);

/// Every kernel, on batches of up to 20,000 problems.
bool check_large_batches(const kernels::CudaOptions& gpu, double seconds);

/// What cuSOLVER accepts and asks for at some orders, in both precisions. It only records them.
bool record_solver_limits(int device);

/// Up to 16,000 matrices of order 88 in one call, which is more than cuSOLVER was measured to accept.
bool check_past_solver_limit(int device, double seconds);

}  // namespace eegsweep::host
