#pragma once

#include <optional>
#include <string>

namespace eegsweep::host {

/// Half of the main memory that this process may use.
double default_memory_budget();

/// Such as "1.5 GiB".
std::string format_bytes(double bytes);
/// Reads such as "512MiB", "4G" or "1.5 GB"; all units are binary.
std::optional<double> parse_bytes(std::string_view text);

}  // namespace eegsweep::host
