#pragma once

#include <filesystem>

#include "reports/store/table.hpp"

namespace eegsweep::reports {

/// Writes scaling.csv and its report, and returns the fitted exponents for a terminal. `points` has a row for
/// each method, back end and channel count; `setting` says on what they were measured.
std::string write_scaling_report(const Table& points, const std::string& setting,
                                 const std::filesystem::path& folder);

}  // namespace eegsweep::reports
