#pragma once

#include "kernels/learner.hpp"

namespace eegsweep::kernels {

/// Fits models and measures features by the slowest and plainest methods, and is for small problems alone.
/// The CPU's learner leaves large problems to the reference's solvers, so those cannot be its judge; this one
/// shares no solver with either. Its models have no L1 penalty, and its information is from Parzen windows.
const Learner& textbook_learner();

}  // namespace eegsweep::kernels
