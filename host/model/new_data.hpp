#pragma once

// What a model can notice about the data that it is given. None of it changes a prediction.

#include "host/model/model.hpp"
#include "host/model/session_classifier.hpp"

namespace eegsweep::host {

/// How the signal differs from the training's in a way that the model does not undo, with the remedy. It goes
/// on from the data's name, and is empty if there is nothing to say.
std::string describe_unlike_signal(const FittedModel& model, const SessionClassifier& classifier,
                                   const datasets::BandSamples& samples);

/// The same against a new user's `calibration`, or a part of it, which has that name.
std::string describe_unlike_calibration(const FittedModel& model, const SessionClassifier& classifier,
                                        const datasets::SignalProfile& calibration, const std::string& name,
                                        const datasets::BandSamples& samples);

/// The same for the EOG channels that the model takes away, which the first stretch of `samples` shows.
std::string describe_unlike_eog(const FittedModel& model, const TrialSamples& samples);

/// The same for a session of this many trials that a model aligns.
std::string describe_poor_alignment(Index trials);

/// Unlike signals, recordings that trained the model, and sessions that are too small or too alike to align.
void audit_new_session(const FittedModel& model, const SessionClassifier& classifier, const Session& session,
                       datasets::Findings& findings);

/// Cues of the model's classes that are absent, as when one was renamed, and cues of other classes.
void audit_cues(const FittedModel& model, const std::vector<Session>& sessions, const DataSpec& data,
                datasets::Findings& findings);

}  // namespace eegsweep::host
