#pragma once

#include "host/compute/fold_tables.hpp"
#include "host/compute/workspace.hpp"
#include "host/methods/decoder.hpp"

namespace eegsweep::host {

/// One configuration's features and selections in some folds, made again to be looked at. Inner
/// cross-validation chooses in the first fold for all. Throws a `TrainingFailure` if the method fails.
class FoldInspection {
 public:
  FoldInspection(const Study& study, Workspace& workspace, int configuration, const TrialSet& trials,
                 std::span<const Split> splits);

  const Pipeline& pipeline() const { return pipeline_; }
  const FeatureTable& table(Index fold) const { return tables_->training()[fold]; }
  Matrix test_features(Index fold) const { return matrix_of(tables_->tests()[fold]); }
  const Rankings& rankings(Index fold) const { return rankings_[fold]; }
  /// All of them if there is no selector.
  std::vector<int> selected_columns(Index fold) const;

  /// Of the first band, in rows on its signals: the sets one below the other.
  Matrix filters(Index fold) const;
  /// The first band's matrices, for the channels that the filters see and their mean.
  const TrialMatrices::Entry& input() const;

 private:
  const TrialSet& trials_;
  TrialMatrices held_;
  const Pipeline& pipeline_;
  TrialMatrices matrices_;
  Request request_;
  Features features_;
  std::optional<FoldTables> tables_;
  std::vector<Rankings> rankings_;
  Decoders decoders_;
};

}  // namespace eegsweep::host
