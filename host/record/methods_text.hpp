#pragma once

#include "host/plan/study.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {

/// A paragraph for a paper: the data, the methods with their sources, the grid and the evaluation.
std::string methods_text(const Study& study);

/// Each method's family, source, and how near it is known to come to that.
reports::Table fidelity_table(const Sweep& sweep);

}  // namespace eegsweep::host
