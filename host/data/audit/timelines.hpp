#pragma once

#include "host/data/session.hpp"

namespace eegsweep::host {

struct UsableTrial {
  Session* session;
  Trial* trial;

  const datasets::Recording& recording() const { return session->recordings[trial->recording]; }
};

/// Gives trials that are cut from one signal one timeline, and their cues' times on it. It uses up their
/// landmarks.
void place_on_timelines(const std::vector<UsableTrial>& all);

}  // namespace eegsweep::host
