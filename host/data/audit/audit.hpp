#pragma once

// The checks that look across files and at the design. Those of a single file are made as it is read and
// screened. docs/findings.md lists what they find.

#include "host/data/cohort.hpp"

namespace eegsweep::host {

using datasets::Findings;

/// Whether the trials of two sessions can come together in one model, as training and test trials or
/// otherwise.
using Meeting = std::function<bool(const Session&, const Session&)>;

/// Drops each trial whose samples an earlier one has too, where the two can meet, and a session of which
/// nothing else is left. Gives the other trials their origins.
void trace_shared_samples(std::vector<Session>& sessions, const Meeting& meet, Findings& findings);

/// One person under several names, several under one, and sessions of unlike tasks, classes or amplitudes.
void audit_pooling(const std::vector<Session>& sessions, Findings& findings);

/// Bridged electrodes, flat stretches, swapped axes, and channels that give the class away.
void audit_signals(const Session& session, Findings& findings);

/// Whether epochs have more channels than samples, as those of real recordings hardly do.
bool has_swapped_axes(const datasets::Recording& recording);

/// What the windows lose, meet and overlap. Each trial set is of the same cohort.
void audit_windows(const std::vector<const TrialSet*>& trial_sets, Findings& findings);

/// Classes that are uneven, or confounded with runs or with time.
void audit_classes(const TrialSet& trials, const EvaluationSpec& evaluation, Findings& findings);

}  // namespace eegsweep::host
