#pragma once

#include "datasets/digest.hpp"
#include "host/data/cohort.hpp"

namespace eegsweep::host {

/// Adds all that decides the trials' samples and labels.
void add_trials(const TrialSet& trials, datasets::Digest& digest);

}  // namespace eegsweep::host
