#pragma once

#include "reports/store/work.hpp"

namespace eegsweep::reports {

/// For each fold of a search, the configuration that scores best within the training trials, and its result
/// on the test trials. Ties go to the earlier configuration, in whatever order they are offered.
class NestedChoice {
 public:
  /// `configurations` is how many the search has.
  explicit NestedChoice(std::size_t configurations) : awaited_(configurations) {}

  /// `folds` are the outcomes of `work`.
  void offer(int configuration, const RowWork& work, std::span<const FoldResult> folds);

  bool has_all() const { return awaited_ == 0; }
  const std::vector<int>& winners() const { return winners_; }
  const std::vector<FoldResult>& results() const { return results_; }
  /// The number of channels if all configurations agree in it, and else -1.
  int channels() const { return channels_; }

 private:
  std::size_t awaited_;
  std::vector<long> merits_;
  std::vector<int> winners_;
  std::vector<FoldResult> results_;
  int channels_ = -1;
};

}  // namespace eegsweep::reports
