#include "host/record/nested_choice.hpp"

#include <cmath>
#include <limits>

namespace eegsweep::host {

bool NestedChoice::offer(int configuration, const std::vector<double>& inner_scores,
                         const std::vector<Outcome>& outcomes) {
  constexpr long kNoOffer = std::numeric_limits<long>::min(), kFailed = kNoOffer + 1;
  merits_.resize(outcomes.size(), kNoOffer);
  winners_.resize(outcomes.size());
  outcomes_.resize(outcomes.size());
  for (std::size_t fold = 0; fold < outcomes.size(); ++fold) {
    // Whole numbers, so that scores which differ by rounding alone tie.
    const long merit = std::isnan(inner_scores[fold]) ? kFailed : std::lround(inner_scores[fold] * 1e9);
    if (std::pair(merit, -configuration) < std::pair(merits_[fold], -winners_[fold])) continue;
    merits_[fold] = merit;
    winners_[fold] = configuration;
    outcomes_[fold] = outcomes[fold];
  }
  return --awaited_ == 0;
}

}  // namespace eegsweep::host
