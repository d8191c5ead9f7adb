#pragma once

// Findings as result folders store them, and those that only the scores can show.

#include "datasets/finding.hpp"
#include "reports/analysis/chance.hpp"

namespace eegsweep::reports {

using datasets::Finding;

/// A JSON list of objects with the keys kind, severity and message.
std::string to_json(const std::vector<Finding>& findings);

/// What the audits of the runs found, each once. A folder from before the audit has none.
std::vector<Finding> stored_findings(const Runs& runs);

/// Lost rank, sessions far below chance, and a winner that does no better than guessing.
std::vector<Finding> findings_in_scores(const Runs& runs, const Standings& standings,
                                        const ChanceModel& chances);

}  // namespace eegsweep::reports
