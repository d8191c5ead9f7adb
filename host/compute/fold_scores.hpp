#pragma once

#include "host/compute/decoders.hpp"
#include "host/evaluation/schemes.hpp"

namespace eegsweep::host {

double value_of(const kernels::Scores& scores, reports::ScoreKind kind);

/// The first predictions of an outcome that did not fail, one for each of `labels`. The decision values,
/// which only the AUC needs, are left out for any other `kind`.
kernels::TestedSet tested_set(std::span<const int> labels, const Outcome& outcome, int classes,
                              reports::ScoreKind kind = reports::ScoreKind::auc);

/// Over the folds in which the score is defined.
double mean_score(std::span<const kernels::Scores> scores, reports::ScoreKind kind);

/// As a row has it: the mean over the folds, or for a replay that of all its steps together. It is
/// `reports::kFailedScore` if a fold failed.
double score_on(const Learner& learner, const Evaluation& evaluation, const std::vector<Outcome>& outcomes,
                reports::ScoreKind kind);

}  // namespace eegsweep::host
