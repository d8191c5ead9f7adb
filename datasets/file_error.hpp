#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

namespace eegsweep::datasets {

/// A file that cannot be used. `problem` gives the cause and the remedy.
class FileError : public std::runtime_error {
 public:
  FileError(const std::filesystem::path& file, const std::string& problem)
      : std::runtime_error(file.string() + ": " + problem) {}
};

}  // namespace eegsweep::datasets
