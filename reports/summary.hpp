#pragma once

#include "reports/analysis/analysis.hpp"

namespace eegsweep::reports {

/// What a reader must know first: that the data are simulated, or the results partial.
std::vector<std::string> warnings_about(const Results& results);

/// The closing words of a run: its best configurations, the verdict, and the time per stage.
std::string summarize(const Analysis& analysis);

/// The content of summary.json.
std::string summary_json(const Analysis& analysis);

/// Each cause of failure once, with its remedy; empty if every row is good.
std::string describe_failures(const ResultTable& table);

}  // namespace eegsweep::reports
