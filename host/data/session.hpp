#pragma once

#include <vector>

#include "datasets/recording.hpp"
#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

struct Trial {
  int recording = 0;
  /// The event's segment, sample and class. Runs count through the whole session.
  datasets::Event cue;
};

/// The recordings of one subject on one occasion, joined in the order of their names.
struct Session {
  datasets::Identity identity;
  std::vector<datasets::Recording> recordings;
  std::vector<Trial> trials;

  double sfreq() const { return recordings.front().sfreq; }
  bool simulated() const;
  /// For messages.
  std::string name() const;
};

/// Reads the files' descriptions but no samples. The sessions come in the order of their identities.
std::vector<Session> find_sessions(const DataSpec& data);

}  // namespace eegsweep::host
