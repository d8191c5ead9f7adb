#pragma once

// The inner loops of the general solvers. They run on this thread, with the processor's widest instructions.

#include "kernels/tables.hpp"

namespace eegsweep::kernels {

/// The dual of a two-class SVM, in the signed coefficients β = y α: maximise yᵀβ - ½ βᵀK β, with each β
/// within its bounds and their sum fixed. A trial's residual is its entry of y - K β.
struct SvmDual {
  Table kernel;
  const double* lower;
  const double* upper;
  /// Both start at any feasible point, and are updated.
  double* beta;
  double* residual;
};

/// Goes on until no trial whose coefficient can rise has a residual that exceeds by more than `tolerance`
/// that of one whose coefficient can fall. Returns the number of steps, which is `max_steps` if it gave up.
Index optimize_on_cpu(const SvmDual& dual, double tolerance, Index max_steps);

/// In place. What would be below 10⁻³⁴ becomes zero, so that no later product is slowed by a subnormal
/// number.
void take_exponentials(std::span<double> values);

}  // namespace eegsweep::kernels
