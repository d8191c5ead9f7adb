#pragma once

#include "host/model/transfer_predictor.hpp"

namespace eegsweep::host {

/// Gives the predictor the trials of `files` whose class is one of the model's, as one session. The `model`,
/// which must be the predictor's, then describes those recordings where it described its training's signals,
/// and has the slope of its probabilities. Refuses files that lack a class or a part of the rank, and a
/// recording that needs more bytes than `memory`. Returns the number of trials.
Index calibrate_on_recordings(FittedModel& model, TransferPredictor& predictor,
                              std::span<const DataSpec> files, double memory, datasets::Findings& findings);

}  // namespace eegsweep::host
