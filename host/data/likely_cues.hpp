#pragma once

#include <map>

#include "datasets/recording.hpp"

namespace eegsweep::host {

/// How often each label occurs. A label whose events differ in a second column is counted by those values.
std::map<std::string, int> label_counts(const std::vector<datasets::Recording>& recordings);

/// A guess at the key `events`: the labels that are known to be cues, or else the commonest of those that do
/// not look like the start or end of every trial. Empty if fewer than two are left.
std::map<std::string, std::string> likely_cues(const std::vector<datasets::Recording>& recordings);

}  // namespace eegsweep::host
