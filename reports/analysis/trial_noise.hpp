#pragma once

#include "reports/analysis/contest.hpp"
#include "reports/analysis/runs.hpp"

namespace eegsweep::reports {

/// Candidates × draws: how far each candidate's score would move with other trials, by a multiplier
/// bootstrap. A draw gives a random sign to each trial's share of the error, the same for all candidates,
/// repeats and overlapping trials, so it keeps their correlation. It treats trials as independent; see
/// `kCrossValidationInflation`.
using TrialNoise = Eigen::MatrixXf;

/// The draws for a p-value, and for a mean.
constexpr int kManyDraws = 1000, kFewDraws = 64;

/// Gets the first `kFewDraws` of one subject's own noise, and its place in the contest. Any thread may call
/// it.
using UseSubjectNoise = std::function<void(std::size_t subject, const TrialNoise& noise)>;

/// Of the mean over the contest's subjects. It reads all predictions. There must be at least `kFewDraws`.
TrialNoise trial_noise(const Runs& runs, const Standings& standings, const Contest& contest, int draws,
                       const UseSubjectNoise& use_subject = {});

/// The score to expect of choosing the best entrant. Scores plus noise choose, and scores less the same noise
/// judge: the two are then independent, as two halves of the trials are (Rasines & Young 2023). `inflation`
/// is the scores' true variance over that of the noise; with too much, the estimate is low.
double score_of_choice(const Eigen::VectorXd& scores, const TrialNoise& noise, Entrants entrants,
                       double inflation);

/// The share of draws in which some candidate's noise exceeds `z` of its own standard deviations.
double share_of_draws_above(const TrialNoise& noise, double z);

}  // namespace eegsweep::reports
