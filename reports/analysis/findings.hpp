#pragma once

// Findings as result folders store them, and those that only the scores can show.

#include "datasets/finding.hpp"
#include "reports/analysis/runs.hpp"

namespace eegsweep::reports {

using datasets::Finding;

/// A JSON list of objects with the keys kind, severity and message.
std::string to_json(const std::vector<Finding>& findings);

/// What the audits of the runs found, each once. A folder from before the audit has none.
std::vector<Finding> stored_findings(const Runs& runs);

/// Lost rank, sessions far below chance, and a winner that does no better than guessing.
std::vector<Finding> findings_in_scores(const Runs& runs, const Standings& standings);

/// The share of a row's largest class, and the accuracy that guessing rarely exceeds with as many trials.
/// Both are NaN for an interrupted run.
std::pair<double, double> chance_of(const Runs& runs, const Row& row);
/// The first of those, as a mean over the winner's subjects.
double chance_level(const Runs& runs, const Standings& standings);

}  // namespace eegsweep::reports
