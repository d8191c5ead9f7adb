#pragma once

// Sweeps that run inside another program.

#include "host/public/eegsweep/eegsweep.hpp"
#include "host/run/hardware.hpp"
#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

/// Checks what the command line's parser would.
HardwareOptions hardware_options_of(const Options& options);

/// With `strict`, a warning about the data is a refusal. The result lacks the table's columns and rows.
Results run_embedded(const std::function<Sweep()>& read, const Options& options, bool strict = false);

/// The messages of those that are warnings.
std::vector<std::string> warnings_among(const std::vector<datasets::Finding>& findings);

/// Runs `work`, and turns every kind of refused input into a `BadInput`.
void with_public_errors(const std::function<void()>& work);

}  // namespace eegsweep::host
