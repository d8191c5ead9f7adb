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

/// The pattern's first group if it has one, and else its whole match. Refuses a malformed pattern, which
/// is the value of `key`.
std::optional<std::string> first_match(const std::string& text, const std::string& pattern, const char* key,
                                       const Origins& origins);

/// Reads the files' descriptions but no samples. The sessions come in the order of their identities.
std::vector<Session> find_sessions(const DataSpec& data);

}  // namespace eegsweep::host
