#pragma once

#include <map>

#include "datasets/recording.hpp"

namespace eegsweep::host {

/// How often each label occurs. A label whose events differ in a second column is counted by those values.
std::map<std::string, int> label_counts(const std::vector<datasets::Recording>& recordings);

/// A guess at the key `events`: the labels that are known to be cues, or else those that take turns as
/// classes do, or else the commonest of those that do not look like the start or end of every trial. Empty if
/// fewer than two are left.
std::map<std::string, std::string> likely_cues(const std::vector<datasets::Recording>& recordings);

/// Whether any of the recording's events is one of those cues.
bool has_any_cue(const datasets::Recording& recording, const std::map<std::string, std::string>& cues);

/// A guess at the keys `class` and `events` for files that each hold one class, named as a part of the body
/// or as rest. Both are empty unless every name has exactly one such word, and they differ.
struct ClassesInNames {
  explicit ClassesInNames(const std::vector<std::filesystem::path>& names);

  std::string pattern;
  std::map<std::string, std::string> events;
};

}  // namespace eegsweep::host
