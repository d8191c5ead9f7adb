#pragma once

#include "reports/analysis/contest.hpp"
#include "reports/analysis/verdict.hpp"

namespace eegsweep::reports {

/// The exact test of the winner against chance (Ojala & Garriga 2010): the share of searches on shuffled
/// labels whose best score reaches the real one. Nothing unless all rows have enough shuffles under this
/// score.
///
/// Where subjects share no model, their labellings are independent. Each search then takes one at random from
/// each subject, the true one among them (compare Stelzer et al. 2013). Under the null hypothesis a subject's
/// labellings are exchangeable, so the true combination is distributed as any drawn one, and the test stays
/// exact.
std::optional<ChanceTest> permutation_chance_test(const Runs& runs, const Standings& standings,
                                                  const Contest& contest);

}  // namespace eegsweep::reports
