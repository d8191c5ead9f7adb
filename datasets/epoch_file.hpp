#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

constexpr int kEpochFormatVersion = 1;

/// The content of an epoch file; docs/data.md gives the layout.
struct Epochs {
  Identity identity;
  std::vector<std::string> channels, classes;
  double sfreq = 0;
  /// The time of the first sample from the cue, in seconds.
  double tmin = 0;
  Index samples = 0;
  /// One index into `classes` for each trial.
  std::vector<int> labels;
  /// Empty, or one for each trial.
  std::vector<int> runs;
  /// Empty, or for each trial whether its source marks it as rejected.
  std::vector<int> rejected;
  /// Trials × channels × samples, in microvolts.
  std::vector<double> data;
  bool simulated = false;
  /// Stores the data as 32-bit numbers.
  bool float32 = true;
  /// Empty, or for each channel the step between its source's values, in microvolts.
  std::vector<double> resolutions;
  Passband passband = {};
  /// Whether `eegsweep folds` made these trials from another recording's.
  bool is_derived = false;
};

Recording open_epoch_file(const std::filesystem::path& path);
/// Replaces only what `check_replaceable` allows.
void write_epoch_file(const Epochs& epochs, const std::filesystem::path& path);
/// Refuses a file that exists, unless it is an epoch file of that session.
void check_replaceable(const std::filesystem::path& path, const Identity& identity);

}  // namespace eegsweep::datasets
