#pragma once

#include "host/config/specs.hpp"

namespace eegsweep::host {

struct FileList {
  /// In the order of their names.
  std::vector<std::filesystem::path> files;
  /// Each one's path from the deepest folder that holds them all, and that folder's name.
  std::vector<std::filesystem::path> names;
  std::string folder_name;
};

std::vector<std::filesystem::path> names_from_common_folder(const std::vector<std::filesystem::path>& files);

/// The recordings that [data] names, less the files that only hold another's events or labels. Says which
/// subjects the patterns seem to miss.
FileList list_files(const DataSpec& data, datasets::Findings& findings);

}  // namespace eegsweep::host
