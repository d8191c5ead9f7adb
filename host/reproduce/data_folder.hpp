#pragma once

#include <filesystem>

#include "datasets/recording.hpp"
#include "host/reproduce/paper.hpp"

namespace eegsweep::host {

/// The epoch files in and below a folder, known by the data set that each states.
class DataFolder {
 public:
  explicit DataFolder(const std::filesystem::path& folder);

  /// The experiment's whole sweep file, or nothing if none of its data is here.
  std::optional<std::string> sweep_for(const Experiment& experiment) const;
  /// What is here, for messages.
  std::string contents() const;

 private:
  std::map<std::filesystem::path, datasets::Identity> files_;
};

}  // namespace eegsweep::host
