#pragma once

// The checks that look across files and at the design. Those of a single file are made as it is read and
// screened. docs/findings.md lists what they find.

#include <set>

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

/// What has changed, as the start of a sentence about the later recording, such as "it is 24 times as large
/// as a.edf, as after a change of gain". `names` are those of the profiles' channels. Empty if nothing has.
std::string describe_change(const datasets::ProfileChange& change, std::span<const std::string> names,
                            const std::string& earlier);

/// Recordings of one subject that meet in a model although their gain, reference or an electrode has changed.
void audit_continuity(const std::vector<Session>& sessions, const Meeting& meet, Findings& findings);

/// Channels that a sweep names although the files mark them as bad.
void audit_named_channels(const Cohort& cohort, const ChannelSet& set, Findings& findings);

/// Bands that the files' own filters have taken away.
void audit_bands(const Session& session, const std::set<Interval>& bands, Findings& findings);

/// Runs that are folds, and sessions, of so few trials that they count for too much in a mean. There is a
/// trial set for each cohort.
void audit_weights(const std::vector<const TrialSet*>& trial_sets, const EvaluationSpec& evaluation,
                   Findings& findings);

/// Bridged electrodes, flat stretches, swapped axes, and channels that give the class away.
void audit_signals(const Session& session, Findings& findings);

/// Whether epochs have more channels than samples, as those of real recordings hardly do.
bool has_swapped_axes(const datasets::Recording& recording);

/// What the windows lose, meet and overlap. Each trial set is of the same cohort.
void audit_windows(const std::vector<const TrialSet*>& trial_sets, Findings& findings);

/// Classes that are uneven, or confounded with runs or with time.
void audit_classes(const TrialSet& trials, const EvaluationSpec& evaluation, Findings& findings);

}  // namespace eegsweep::host
