#pragma once

#include <stdexcept>

namespace eegsweep::kernels {

/// Checks a caller's side of a contract.
inline void require_that(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

}  // namespace eegsweep::kernels
