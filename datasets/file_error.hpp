#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

namespace eegsweep::datasets {

/// A file that cannot be used. `problem` gives the cause and the remedy.
class FileError : public std::runtime_error {
 public:
  FileError(const std::filesystem::path& file, const std::string& problem)
      : std::runtime_error(file.string() + ": " + problem) {}
};

inline FileError missing_variable(const std::filesystem::path& file, const std::string& name,
                                  const std::vector<std::string>& present) {
  std::string list;
  for (const std::string& other : present) list += (list.empty() ? "\"" : ", \"") + other + '"';
  return {file, (name.empty() ? "has several variables" : "has no variable \"" + name + '"') +
                    "; name one of " + list + " under [data], or check the file"};
}

}  // namespace eegsweep::datasets
