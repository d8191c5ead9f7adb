#pragma once

#include "host/compute/features.hpp"

namespace eegsweep::host {

/// Where the columns of a fold's features come from, in their order.
struct FeatureLayout {
  struct Part {
    const Extraction* extraction;
    Index columns;
    int band;

    auto operator<=>(const Part&) const = default;
  };

  std::vector<Part> parts;
  std::vector<Part> guides;

  /// Becomes that of a fold that has not failed.
  void read(const SourceFeatures& source, Index fold);
  Index columns() const;
  int bands() const { return parts.back().band + 1; }
  auto operator<=>(const FeatureLayout&) const = default;
};

/// Folds with one layout, of any bands and subjects, which go through the selector and the classifier
/// together. It must outlive neither their splits nor their features.
class FeatureBatch {
 public:
  explicit FeatureBatch(FeatureLayout layout);
  /// Of a single fold.
  FeatureBatch(const SourceFeatures& source, Index fold, const Split& split);

  /// The `split` may differ from that of the features in its labels.
  void add(const SourceFeatures& source, Index fold, const Split& split);
  Index size() const { return std::ssize(splits_); }

  /// Puts the parts side by side, in the memory where they lie. The result must not outlive this.
  FoldFeatures join(const InnerFolds& inner);
  /// Those that `join` has given.
  const std::shared_ptr<const std::vector<FeatureOrigin>>& origins() const { return origins_; }
  /// For each fold, whether any of its features turn out to have failed on a device. It may outlive this.
  kernels::Deferred<std::vector<bool>> failures() const;

 private:
  FeatureLayout layout_;
  std::vector<const Split*> splits_;
  std::vector<FoldTables::Piece> pieces_;
  std::vector<FoldTables::Piece> guide_pieces_;
  std::shared_ptr<const std::vector<FeatureOrigin>> origins_;
  FoldTables guides_;
};

}  // namespace eegsweep::host
