#pragma once

// The recordings that are given to a model, and the samples of their trials.

#include "host/model/band_estimator.hpp"
#include "host/model/model.hpp"

namespace eegsweep::host {

/// The sessions of some files.
struct NewSessions {
  /// With `joins_files`, the files of one session by their names make one, unless their signals are unlike.
  /// Refuses a recording that needs more bytes than `memory`.
  NewSessions(const FittedModel& model, std::span<const DataSpec> files, bool joins_files, double memory,
              datasets::Findings& findings);

  std::vector<Session> sessions;
  /// For each session, the place among the files of each of its recordings.
  std::vector<std::vector<std::size_t>> files_of;
};

/// Where the model's channels lie in the recording. Refuses a missing one, and another rate than the model's.
std::vector<int> checked_channels(const FittedModel& model, const datasets::Recording& recording);

/// The places of the trials that hold the model's window without a flaw, by recording and then by segment.
std::vector<Index> sound_trials(const FittedModel& model, const Session& session);

/// Calls `use` with each batch of some of the `sound_trials`, in their order. Refuses another rate than the
/// model's, and a missing channel.
void for_each_batch(const FittedModel& model, const Session& session, std::span<const Index> trials,
                    const std::function<void(TrialSamples&)>& use);

}  // namespace eegsweep::host
