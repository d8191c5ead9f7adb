#pragma once

#include "reports/analysis/analysis.hpp"

namespace eegsweep::reports {

/// Every good row as CSV, in the columns of MOABB's results. The runs must have their details.
void write_moabb_table(const Analysis& analysis, const TextSink& sink);

}  // namespace eegsweep::reports
