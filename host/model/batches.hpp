#pragma once

// What classifying epochs and classifying recordings have in common.

#include "host/model/model.hpp"

namespace eegsweep::host {

/// Bounds the trials' matrices and windows that exist at once.
constexpr Index kTrialsPerBatch = 128;
/// The centre of a few trials takes away what tells them apart; that of one takes all.
constexpr Index kFewestToAlign = 4;

/// `owner` names the data, for the refusal of another rate than the model's.
void check_rate(const FittedModel& model, double sfreq, const std::string& owner);

/// The refusal of fewer than `kFewestToAlign` trials.
std::string too_few_to_align(Index count);

}  // namespace eegsweep::host
