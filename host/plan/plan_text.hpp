#pragma once

#include "host/plan/plan.hpp"

namespace eegsweep::host {

/// One line that says how much there is to do.
std::string headline(const Study& study);

/// The configurations, the data, the work that is shared, and the memory.
std::string describe(const Study& study, const Plan& plan, const Resources& resources);

}  // namespace eegsweep::host
