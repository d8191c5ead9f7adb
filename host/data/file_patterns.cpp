#include "host/data/file_patterns.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <cstdlib>

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

void add_matches(const fs::path& folder, const std::string& part, int flags, std::vector<fs::path>& matches) {
  std::error_code ignored;
  if (part.find_first_of("*?[") == std::string::npos || fs::exists(folder / part, ignored)) {
    matches.push_back(folder / part);
    return;
  }
  if (part == "**") matches.push_back(folder);
  for (const fs::directory_entry& entry : fs::directory_iterator(folder.empty() ? "." : folder, ignored)) {
    const fs::path name = entry.path().filename();
    if (fnmatch(part.c_str(), name.c_str(), FNM_PERIOD | flags) != 0) continue;
    // A linked folder matches but is not searched deeper, since links may form a loop.
    if (part != "**" || (entry.is_symlink(ignored) && entry.is_directory(ignored))) {
      matches.push_back(folder / name);
    } else if (entry.is_directory(ignored)) {
      add_matches(folder / name, part, flags, matches);
    }
  }
}

}  // namespace

fs::path with_home(std::string path) {
  std::ranges::replace(path, '\\', '/');
  const char* home = std::getenv("HOME");
  if (path.starts_with("~/") && home != nullptr) path.replace(0, 1, home);
  return path;
}

std::vector<fs::path> matching_paths(const fs::path& folder, const std::string& pattern, bool ignore_case) {
  std::vector<fs::path> matches{folder};
  for (const fs::path& part : with_home(pattern)) {
    std::vector<fs::path> deeper;
    for (const fs::path& match : matches)
      add_matches(match, part.string(), ignore_case ? FNM_CASEFOLD : 0, deeper);
    matches = std::move(deeper);
  }
  return matches;
}

std::vector<fs::path> matching_files(const fs::path& folder, const std::string& pattern) {
  std::vector<fs::path> matches = matching_paths(folder, pattern);
  std::error_code ignored;
  std::erase_if(matches, [&](const fs::path& path) { return !fs::is_regular_file(path, ignored); });
  return matches;
}

std::string literal_pattern(const std::filesystem::path& path) {
  std::string pattern;
  for (const char letter : path.string())
    pattern +=
        letter == '*' || letter == '?' || letter == '[' ? std::string{'[', letter, ']'} : std::string{letter};
  return pattern;
}

}  // namespace eegsweep::host
