#pragma once

#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

/// The sweep file with every default of its evaluation and methods filled in. It gives the same
/// configurations from any folder.
std::string resolved_text(const Sweep& sweep);

}  // namespace eegsweep::host
