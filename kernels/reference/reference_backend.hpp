#pragma once

#include <memory>

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// The judge of the other back ends: each definition written out plainly, one problem at a time.
/// It works in float64 only.
std::unique_ptr<Backend> make_reference_backend();

}  // namespace eegsweep::kernels
