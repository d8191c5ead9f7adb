#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace eegsweep::host {

/// The least limit in bytes on the process's control group or one above it, as containers and batch
/// schedulers set them, in cgroup version 1 or 2. Infinite if there is none. `root` is the folder that holds
/// proc/ and sys/.
double control_group_limit(const std::filesystem::path& root);

/// Half of the main memory that this process may use.
double default_memory_budget();

/// For a whole program. It keeps freed batches in the process: fresh pages cost as much as filtering them
/// does.
void keep_freed_memory();

/// Such as "1.5 GiB".
std::string format_bytes(double bytes);
/// Reads such as "512MiB", "4G" or "1.5 GB"; all units are binary.
std::optional<double> parse_bytes(std::string_view text);

}  // namespace eegsweep::host
