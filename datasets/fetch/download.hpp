#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>

namespace eegsweep::datasets {

/// Fetches `url` to `target`, unless that is already there and is right: it has the sum, or without one is a
/// whole MAT file or list of sums. The file appears only once it is right; a download that broke off goes on
/// from where it was. Returns whether it fetched.
bool download(const std::string& url, const std::filesystem::path& target, const std::string& sha256,
              const std::function<void(double share)>& on_progress);

/// The sums in a file as `sha256sum` writes it, by path.
std::map<std::string, std::string> read_checksums(const std::filesystem::path& path);

}  // namespace eegsweep::datasets
