#pragma once

#include "host/compute/feature_batch.hpp"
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
  const FeatureTable& table(Index fold) const { return folds_[fold].on_host.training().front(); }
  Matrix test_features(Index fold) const { return matrix_of(folds_[fold].on_host.tests(0)); }
  /// For a selector that takes a fold at a time.
  const Rankings& rankings(Index fold) const { return folds_[fold].rankings.folds.at(0); }
  /// All of them if there is no selector.
  std::vector<int> selected_columns(Index fold) const;

  /// Of the first band, in rows on its signals: the sets one below the other.
  Matrix filters(Index fold) const;
  /// The first band's matrices, for the channels that the filters see and their mean.
  const TrialMatrices::Entry& input() const;

 private:
  struct Fold {
    Fold(const Pipeline& pipeline, const SourceFeatures& source, Index place, const Split& split,
         const InnerFolds& inner)
        : batch(source, place, split),
          features(batch.join(inner)),
          on_host(features),
          selected(select_features(pipeline, features, rankings)) {}

    FeatureBatch batch;
    FoldFeatures features;
    HostFeatures on_host;
    SharedRankings rankings;
    Selected selected;
  };

  const TrialSet& trials_;
  TrialMatrices held_;
  const Pipeline& pipeline_;
  TrialMatrices matrices_;
  Request request_;
  Features features_;
  std::deque<Fold> folds_;
};

}  // namespace eegsweep::host
