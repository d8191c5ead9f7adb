#pragma once

#include <vector>

#include "host/data/recordings.hpp"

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
  /// One for each recording.
  std::vector<datasets::Screening> screenings;
  std::vector<Trial> trials;

  double sfreq() const { return recordings.front().sfreq; }
  bool simulated() const;
  /// For messages.
  std::string name() const;
  /// For the samples from `start` up to `end` after the trial's cue.
  datasets::Flaw flaw_of(const Trial& trial, datasets::Index start, datasets::Index end) const;
};

using DropCounts = std::map<datasets::Flaw, datasets::Index>;

/// As in "outside=1 amplitude=3".
std::string describe(const DropCounts& counts);
datasets::Index total_of(const DropCounts& counts);

/// In the order of their identities. No samples stay in memory.
std::vector<Session> find_sessions(const DataSpec& data);

}  // namespace eegsweep::host
