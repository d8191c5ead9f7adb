#pragma once

#include <map>

#include "datasets/recording.hpp"
#include "host/config/settings.hpp"

namespace eegsweep::host {

/// What some recordings allow, as the first draft of a sweep.
struct FileSurvey {
  /// Each path is a recording, a BIDS data set, or a folder to search. Refuses files without two kinds of
  /// event.
  FileSurvey(const std::vector<std::filesystem::path>& paths, datasets::Findings& findings);

  /// The paths less those of another task, and with a searched folder's recordings in its place.
  std::vector<std::filesystem::path> files;
  /// The values of keys of [data]; each is empty where it is not needed.
  std::string subject, session, class_pattern, task, event_file;
  /// Whether the files do not state their rate, so that the user must.
  bool needs_sfreq = false;
  std::map<std::string, std::string> events;
  std::map<std::string, int> labels;
  Interval window{0.5, 2.5};
  double nyquist = 0;
};

}  // namespace eegsweep::host
