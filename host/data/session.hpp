#pragma once

#include <vector>

#include "host/data/recordings.hpp"

namespace eegsweep::host {

/// Where a trial's samples come from, so that trials that share some can be kept together.
struct Origin {
  /// Trials on one timeline are cut from one signal, with their cues at these times. Negative for none.
  int timeline = -1;
  double seconds = 0;
  /// The trials of one family are near copies of each other. Negative for none.
  int family = -1;
};

/// One cue of a session. Its samples stay in the file.
struct Trial {
  int recording = 0;
  /// The event's segment, sample and class. Runs count through the whole session.
  datasets::Event cue;
  /// Emptied once the audit is done.
  datasets::TrialContent content = {};
  Origin origin = {};
  /// For a saved model, whose cues keep the file's labels: the class, if that is known. Only the score reads
  /// it.
  std::string true_class = {};
};

inline bool has_class(const datasets::Event& cue) {
  return cue.flaw != datasets::Flaw::undisclosed && cue.flaw != datasets::Flaw::unlabelled;
}

/// The recordings of one subject on one occasion, joined in the order of their names.
struct Session {
  datasets::Identity identity;
  Rejection rejection;
  std::vector<datasets::Recording> recordings = {};
  /// One for each recording.
  std::vector<datasets::Screening> screenings = {};
  std::vector<Trial> trials = {};

  double sfreq() const { return recordings.front().sfreq; }
  /// The sample that is nearest to so many seconds after a cue.
  datasets::Index sample_at(double seconds) const;
  bool simulated() const;
  /// See `datasets::Screening`.
  bool has_offset() const;
  /// For messages.
  std::string name() const;
  /// Both are for one of the windows that the recordings were opened for.
  datasets::Flaw flaw_of(const Trial& trial, Interval window) const;
  bool is_flagged(const Trial& trial, Interval window) const;
};

using DropCounts = std::map<datasets::Flaw, datasets::Index>;

/// As in "outside=1 amplitude=3".
std::string describe(const DropCounts& counts);
datasets::Index total_of(const DropCounts& counts);

/// In the order of their identities. No samples stay in memory.
std::vector<Session> find_sessions(const DataSpec& data, const DataUse& use, datasets::Findings& findings);

}  // namespace eegsweep::host
