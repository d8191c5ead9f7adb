#pragma once

#include "reports/analysis/analysis.hpp"

namespace eegsweep::reports {

/// The verdict in words that can be quoted, a paragraph at a time. There must be a winner.
std::vector<std::string> opening_of(const Analysis& analysis);

/// How each part of the verdict was reached, for a paper's methods.
std::string statistics_text(const Analysis& analysis);

}  // namespace eegsweep::reports
