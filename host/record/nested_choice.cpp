#include "host/record/nested_choice.hpp"

#include <cmath>

namespace eegsweep::host {

bool NestedChoice::offer(int configuration, const std::vector<double>& inner_accuracies,
                         const std::vector<Outcome>& outcomes) {
  constexpr long kFailed = -1, kNoOffer = -2;
  merits_.resize(outcomes.size(), kNoOffer);
  winners_.resize(outcomes.size());
  outcomes_.resize(outcomes.size());
  for (std::size_t fold = 0; fold < outcomes.size(); ++fold) {
    // Whole numbers, so that accuracies which differ by rounding alone tie.
    const long merit =
        std::isnan(inner_accuracies[fold]) ? kFailed : std::lround(inner_accuracies[fold] * 1e9);
    if (std::pair(merit, -configuration) < std::pair(merits_[fold], -winners_[fold])) continue;
    merits_[fold] = merit;
    winners_[fold] = configuration;
    outcomes_[fold] = outcomes[fold];
  }
  return --awaited_ == 0;
}

}  // namespace eegsweep::host
