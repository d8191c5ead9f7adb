#pragma once

#include "kernels/backend.hpp"

namespace eegsweep::testing {

/// The CPU back end and its learner as they are written for AVX-512, with 8 lanes of float64 and 16 of
/// float32.
std::unique_ptr<kernels::Backend> make_wide_backend(kernels::Precision precision);

}  // namespace eegsweep::testing
