#pragma once

#include <optional>

#include "reports/analysis/runs.hpp"
#include "reports/analysis/statistics.hpp"

namespace eegsweep::reports {

struct CorrectedAccuracy {
  double estimate;
  /// Over the bootstrap draws, for these subjects.
  Interval95 range;
  std::size_t candidates;
};

/// The accuracy to expect of picking the best configuration (Tsamardinos et al. 2018). Each draw resamples
/// every session's trials, with all their repeats; the configuration that is best on those is scored on the
/// others. Nothing if there is no choice, or no details.
std::optional<CorrectedAccuracy> bias_corrected_accuracy(const Runs& runs, const Standings& standings);

}  // namespace eegsweep::reports
