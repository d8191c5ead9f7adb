#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace eegsweep::host {

/// The files that match a pattern with `*`, `?`, `[…]` and, for any depth of folders, `**`. A relative
/// pattern starts at `folder`.
std::vector<std::filesystem::path> matching_files(const std::filesystem::path& folder, std::string pattern);

}  // namespace eegsweep::host
