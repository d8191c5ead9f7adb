#pragma once

#include "datasets/screening/screening.hpp"
#include "host/data/name_patterns.hpp"

namespace eegsweep::host {

/// A recording as the sweep will use it: identified, screened and resampled.
struct Source {
  datasets::Recording recording;
  datasets::Screening screening;
};

/// What the recordings are wanted for, as far as it bears on reading them.
struct DataUse {
  /// Every window whose trials will be asked for.
  std::vector<Interval> windows;
  /// Whether one person's files must be one subject, as when subjects test each other's models.
  bool joins_people = false;
  /// Whether classes of different data sets must meet, although they are spelt differently.
  bool joins_classes = false;
  /// For a saved model, its channels. The other channels are then not screened, and a cue needs no class.
  std::vector<std::string> model_channels = {};

  bool needs_classes() const { return model_channels.empty(); }
};

/// In the order of their file names. A file that holds several sessions gives one for each. If files are
/// refused, the first one's error is thrown and the others' are findings.
std::vector<Source> open_sources(const DataSpec& data, const DataUse& use, datasets::Findings& findings);

}  // namespace eegsweep::host
