#pragma once

// What eegsweep itself has written, which a pattern such as **/*.h5 finds beside the recordings.

#include <cstdint>
#include <filesystem>

namespace eegsweep::datasets {

enum class OwnOutput : std::uint8_t {
  none,
  /// Results, models, and tables of folds or predictions.
  no_recording,
  /// The filtered trials of `eegsweep folds`. They are epoch files, and twins of other recordings' trials.
  derived_trials
};

/// By the file's content and place. A file that cannot be read is `none`, so that its reader says why.
OwnOutput kind_of_own_output(const std::filesystem::path& path);

}  // namespace eegsweep::datasets
