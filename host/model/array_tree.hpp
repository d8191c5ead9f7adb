#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// Matrices and lists of texts by their paths, such as "bands/0/transform", as an HDF5 file holds them.
struct ArrayTree {
  std::map<std::string, Matrix> arrays;
  std::map<std::string, std::vector<std::string>> texts;
};

/// What such a file is, by its attributes "format" and "format_version".
struct FileFormat {
  std::string name;
  int version = 0;
};

/// Empty for a file that does not say, or is not HDF5.
FileFormat format_of(const std::filesystem::path& path);

/// Stores a checksum of the content too. The file appears whole or not at all.
void write_tree(const ArrayTree& tree, const FileFormat& format, const std::filesystem::path& path);
/// Nothing if the file is damaged, or its content is not that of its checksum.
std::optional<ArrayTree> read_tree(const std::filesystem::path& path);

}  // namespace eegsweep::host
