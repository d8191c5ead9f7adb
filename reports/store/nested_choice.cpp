#include "reports/store/nested_choice.hpp"

#include <cmath>
#include <limits>

namespace eegsweep::reports {

void NestedChoice::offer(int configuration, const RowWork& work, std::span<const FoldResult> folds) {
  constexpr long kNoOffer = std::numeric_limits<long>::min(), kFailed = kNoOffer + 1;
  const bool agrees = merits_.empty() || channels_ == folds.front().channels;
  channels_ = agrees ? folds.front().channels : -1;
  merits_.resize(folds.size(), kNoOffer);
  winners_.resize(folds.size());
  results_.resize(folds.size());

  for (int fold = 0; fold < std::ssize(folds); ++fold) {
    // Whole numbers, so that scores which differ by rounding alone tie.
    const double score = work.inner_score(fold);
    const long merit = std::isnan(score) ? kFailed : std::lround(score * 1e9);
    if (std::pair(merit, -configuration) < std::pair(merits_[fold], -winners_[fold])) continue;
    merits_[fold] = merit;
    winners_[fold] = configuration;
    results_[fold] = folds[fold];
  }
  --awaited_;
}

}  // namespace eegsweep::reports
