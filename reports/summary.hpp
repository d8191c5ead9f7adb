#pragma once

#include "reports/analysis/bias_correction.hpp"
#include "reports/analysis/findings.hpp"

namespace eegsweep::reports {

/// What a reader must know first: that the data are simulated, or the results partial.
std::vector<std::string> warnings_about(const Results& results);

/// The closing words of a run: its best configurations by mean accuracy, and the time per stage.
std::string summarize(const Standings& standings, const std::optional<CorrectedAccuracy>& corrected,
                      double chance);

/// The content of summary.json.
std::string summary_json(const Standings& standings, double chance, const std::vector<Finding>& findings);

/// Each cause of failure once, with its remedy; empty if every row is good.
std::string describe_failures(const Table& table);

}  // namespace eegsweep::reports
