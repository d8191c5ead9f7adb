#pragma once

#include "host/data/session.hpp"

namespace eegsweep::host {

/// Makes the session's trials from its recordings' events: one for each cue, with its class. Refuses a
/// session that lacks a class. `renamed` gives some classes another spelling. Returns whether `events` gave
/// the classes.
bool collect_trials(Session& session, const DataSpec& data, const std::map<std::string, std::string>& renamed,
                    datasets::Findings& findings);

/// The same for a model to classify: every cue is a trial, whether or not its class is known, which is kept
/// apart as its `true_class`.
void collect_cues(Session& session, const DataSpec& data, datasets::Findings& findings);

/// For the classes that the data sets spell differently, such as "foot" and "feet", their common spelling.
std::map<std::string, std::string> common_class_names(const std::vector<Session>& sessions,
                                                      const DataSpec& data);

}  // namespace eegsweep::host
