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
  struct EpochFile {
    datasets::Identity identity;
    int classes;
  };

  std::filesystem::path folder_;
  std::map<std::filesystem::path, EpochFile> files_;
};

/// Writes simulated epoch files in the layout of each of the paper's data sets, for at most that many of its
/// subjects.
void write_stand_ins(const Paper& paper, int subjects, const std::filesystem::path& folder);

}  // namespace eegsweep::host
