#pragma once

#include "host/plan/study.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {

/// The tables "erd" and "spectra": by class at those of C3, Cz and C4 that were recorded, as means over
/// subjects with 95% intervals. It reads those channels once more, and always works on the CPU. No score
/// depends on it.
std::map<std::string, reports::Table> motor_rhythms(const Study& study);

}  // namespace eegsweep::host
