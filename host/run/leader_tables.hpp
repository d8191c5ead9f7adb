#pragma once

#include "host/compute/context.hpp"
#include "host/plan/plan.hpp"
#include "host/plan/study.hpp"

namespace eegsweep::host {

/// What the report needs beyond the rows, about each method's best configuration: its cost when it runs
/// alone, the names of what it selects among, and for the best with a spatial filter its patterns.
std::map<std::string, reports::Table> leader_tables(const Study& study, const reports::Results& results,
                                                    const Context& context, const Plan& plan);

std::string band_name(const Branch& branch);

/// As a `ScalpMap` wants it; nothing for a channel whose position is unknown.
std::optional<std::pair<double, double>> place_on_map(const std::string& channel);

}  // namespace eegsweep::host
