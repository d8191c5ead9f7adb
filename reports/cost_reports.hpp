#pragma once

#include <filesystem>

#include "reports/store/table.hpp"

namespace eegsweep::reports {

// Each writes a report into `folder`, and returns its tables for a terminal. `points` is scaling.csv or
// complexity.csv, and `setting` says on what it was measured.

std::string write_scaling_report(const Table& points, const std::string& setting,
                                 const std::filesystem::path& folder);
std::string write_complexity_report(const Table& points, const std::string& setting,
                                    const std::filesystem::path& folder);

}  // namespace eegsweep::reports
