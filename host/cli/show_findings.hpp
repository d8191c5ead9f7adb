#pragma once

#include <string>
#include <vector>

#include "datasets/finding.hpp"

namespace eegsweep::host {

/// Prints `findings_text` on the standard error stream.
void show_findings(const std::vector<datasets::Finding>& findings, bool with_notes = true);

}  // namespace eegsweep::host
