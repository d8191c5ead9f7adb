#pragma once

#include "reports/store/work.hpp"

namespace eegsweep::reports {

/// What a row says beside its settings, its evaluation and its scores. Most rows say the same as many others.
struct Remark {
  /// Both are empty unless a fold failed.
  std::string status = {}, message = {};
  /// Each is left out if it is negative.
  int channels = -1, rank = -1;
  /// The least over the folds, and the columns that get it as in `OutlinedConfiguration`. Zero is left out.
  int filters_used = 0, filter_columns = 0, selection_used = 0, selection_columns = 0;
  std::vector<int> usual_bands = {}, usual_kinds = {};
  /// For a nested row, the configuration that most folds chose.
  int usual_config = -1;

  auto operator<=>(const Remark&) const = default;
};

Remark remark_of(const OutlinedConfiguration& configuration, std::span<const FoldResult> folds);
/// Of a nested row. `winners` has each fold's configuration, and `channels` is negative unless all agree in
/// it.
Remark remark_of_choice(std::span<const int> winners, std::span<const FoldResult> folds, int channels);

Cells cells_of(const Remark& remark, const Outline& outline);

}  // namespace eegsweep::reports
