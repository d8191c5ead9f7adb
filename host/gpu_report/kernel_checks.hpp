#pragma once

// The steps of the GPU report that check kernels. Each prints what it finds. Those that take `seconds` let
// their batches grow while the next is expected to end within that time, and are out of time if they stop
// short.

#include "host/gpu_report/steps.hpp"
#include "kernels/cuda/module.hpp"

namespace eegsweep::host {

/// The checks of `eegsweep selftest`, and those that precede a sweep.
StepOutcome check_every_kernel(const kernels::CudaOptions& gpu);

/// Every kernel, from two threads that share one back end, and then while the other keeps the GPU busy.
StepOutcome check_from_two_threads(const kernels::CudaOptions& gpu);

/// Every kernel, on batches of up to 20,000 problems.
StepOutcome check_large_batches(const kernels::CudaOptions& gpu, double seconds);

/// What cuSOLVER accepts and asks for at some orders, in both precisions. It only records them.
StepOutcome record_solver_limits(int device);

/// Up to 16,000 matrices of order 88 in one call of the back end, which must split them for cuSOLVER.
StepOutcome check_large_solver_batch(int device, double seconds);

}  // namespace eegsweep::host
