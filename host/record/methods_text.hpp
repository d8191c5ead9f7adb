#pragma once

#include "host/plan/study.hpp"

namespace eegsweep::host {

/// A paragraph for a paper: the data, the methods with their sources, the grid and the evaluation.
std::string methods_text(const Study& study);

}  // namespace eegsweep::host
