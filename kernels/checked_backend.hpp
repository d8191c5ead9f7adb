#pragma once

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// A back end that checks each call's shapes, precisions and indices, and then hands it to `inner`. A call
/// that breaks the contract in backend.hpp throws `std::invalid_argument` and touches no memory. It costs one
/// pass over the call's lists of indices.
std::unique_ptr<Backend> with_dimension_checks(std::unique_ptr<Backend> inner);

}  // namespace eegsweep::kernels
