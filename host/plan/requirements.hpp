#pragma once

// What a configuration needs of its trials. Each function refuses, with the line to blame and a remedy.

#include "host/evaluation/schemes.hpp"
#include "host/methods/pipeline.hpp"
#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

void check_band(const Configuration& configuration, Interval band, const Cohort& cohort);
void check_window(const Configuration& configuration, const TrialSet& trials, const CovarianceSpec& spec);
void check_classes(const Cohort& cohort, const DataSpec& data);
/// Also makes the cohort load them.
void require_channels(Cohort& cohort, const CovarianceSpec& spec);
/// The sweep's score must be defined on some fold.
void check_scorable(const Evaluation& evaluation, const EvaluationSpec& spec);

/// Refuses EOG regression or a transfer method that the configuration's other stages, or the evaluation,
/// leave no room for.
void check_fitted_steps(const Configuration& configuration, const Candidates& candidates,
                        const EvaluationSpec& spec);

/// For a configuration with the key `predictions`, whose file answers one set of folds.
void check_predictions_can_serve(const Configuration& configuration, const Sweep& sweep);

/// For files of covariance matrices, whose trials only stand in for them.
void check_needs_no_samples(const Configuration& configuration, const Candidates& candidates);

}  // namespace eegsweep::host
