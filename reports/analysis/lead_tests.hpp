#pragma once

// Whether the best candidate of a contest's first method leads that of each other method by more than a
// search among equals would. Both tests give one entry for each method, and allow for all pairs of methods.

#include "reports/analysis/trial_noise.hpp"

namespace eegsweep::reports {

struct LeadTest {
  double lead = 0, p = 1;
};

/// Flips the subjects' signs, searches again, and takes the range of the methods' best scores. It steps down
/// from the largest lead, so that a method which is far behind hides no smaller lead (Westfall & Young 1993).
std::vector<LeadTest> test_leads_by_sign_flips(const Contest& contest);

/// For these subjects alone. `inflation` is the scores' true variance over that of the noise.
std::vector<LeadTest> test_leads_by_trials(const Contest& contest, const TrialNoise& noise, double inflation);

}  // namespace eegsweep::reports
