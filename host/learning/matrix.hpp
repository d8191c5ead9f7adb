#pragma once

#include "kernels/learning/matrix.hpp"

namespace eegsweep::host {

// The host computes with the same matrices and solvers as the back ends' learners.
using namespace learning;

}  // namespace eegsweep::host
