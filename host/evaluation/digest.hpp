#pragma once

#include "datasets/digest.hpp"
#include "host/data/cohort.hpp"

namespace eegsweep::host {

/// The session's samples and cues, whatever is made of them.
void add_recordings(const Session& session, datasets::Digest& digest);

/// Adds all that decides the trials' samples and labels.
void add_trials(const TrialSet& trials, datasets::Digest& digest);

}  // namespace eegsweep::host
