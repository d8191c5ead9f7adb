#pragma once

#include "host/data/session.hpp"

namespace eegsweep::host {

/// Some programs send a trial's class twice: at a warning and at the cue, or at its start and its end. It
/// warns if all of a recording's cues come in such pairs. Where they lie too close to be two trials, the
/// first of each becomes a duplicate, unless they are the user's own choice in an `event_file`.
void keep_one_of_doubled(std::span<Trial> trials, const datasets::Recording& recording, const DataSpec& data,
                         datasets::Findings& findings);

}  // namespace eegsweep::host
