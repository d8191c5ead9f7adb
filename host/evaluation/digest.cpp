#include "host/evaluation/digest.hpp"

namespace eegsweep::host {

void add_recordings(const Session& session, datasets::Digest& digest) {
  for (const datasets::Screening& screening : session.screenings) digest.add(screening.fingerprint);
  for (const Trial& trial : session.trials) digest.add(trial.cue.label).add(trial.cue.sample);
}

void add_trials(const TrialSet& trials, datasets::Digest& digest) {
  for (const Session& session : trials.cohort->sessions()) {
    digest.add(session.sfreq()).add(session.screenings.size());
    for (const datasets::Screening& screening : session.screenings) digest.add(screening.fingerprint);
    // The rank is judged on the segments that hold any trial.
    for (const Trial& trial : session.trials)
      digest.add(trial.recording).add(trial.cue.segment).add(static_cast<int>(trial.cue.flaw));
  }
  for (const Observation& one : trials.observations)
    digest.add(one.session).add(one.recording).add(one.segment).add(one.first_sample);
  digest.add(trials.labels).add(trials.lengths);
}

}  // namespace eegsweep::host
