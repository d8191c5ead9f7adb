#pragma once

#include <string>
#include <vector>

#include "datasets/finding.hpp"

namespace eegsweep::host {

/// One line for each, but for many of one kind only the first few and their number.
std::string findings_text(const std::vector<datasets::Finding>& findings, bool with_notes = true);

/// The same on the standard error stream.
void show_findings(const std::vector<datasets::Finding>& findings, bool with_notes = true);

}  // namespace eegsweep::host
