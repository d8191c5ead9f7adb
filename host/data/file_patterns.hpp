#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace eegsweep::host {

/// The files that match a pattern with `*`, `?`, `[…]` and, for any depth of folders, `**`. A relative
/// pattern starts at `folder`.
std::vector<std::filesystem::path> matching_files(const std::filesystem::path& folder,
                                                  const std::string& pattern);

/// The same with folders and broken links, and if asked in any letter case.
std::vector<std::filesystem::path> matching_paths(const std::filesystem::path& folder,
                                                  const std::string& pattern, bool ignore_case = false);

/// With the home folder for a leading ~, and slashes for backslashes.
std::filesystem::path with_home(std::string path);

/// The pattern that matches this path alone.
std::string literal_pattern(const std::filesystem::path& path);

}  // namespace eegsweep::host
