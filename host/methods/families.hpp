#pragma once

#include <vector>

#include "host/methods/catalogue.hpp"

namespace eegsweep::host {

/// Every built-in method. To add one, give it a line in its family.
std::vector<MethodFamily> list_families();

}  // namespace eegsweep::host
