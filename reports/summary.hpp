#pragma once

#include <string>

#include "reports/results.hpp"

namespace eegsweep::reports {

/// The closing words of a run: its `best` configurations by mean accuracy, and the time per stage.
std::string summarize(const Results& results, std::size_t best = 10);

/// Each cause of failure once, with its remedy; empty if every row is good.
std::string describe_failures(const Table& table);

}  // namespace eegsweep::reports
