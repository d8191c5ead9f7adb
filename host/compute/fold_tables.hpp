#pragma once

#include <deque>

#include "host/compute/features.hpp"

namespace eegsweep::host {

/// A split, and its place among those of a request's features. Splits that differ only in their labels may
/// share a place.
struct Fold {
  const Split* split;
  Index place;
};

/// Appends the origin of each column of one band's features.
void describe_columns(const Extractor& extractor, const BranchFeatures& features, int band,
                      std::vector<FeatureOrigin>& origins);

/// The features of some folds as tables, with the memory that these view. It must outlive neither its splits
/// nor the features.
class FoldTables {
 public:
  /// The `folds` of one request, in which no branch of the source may have failed.
  FoldTables(const Features& features, Index request, const FeatureSource& source,
             std::span<const Fold> folds, const InnerFolds& inner);

  FeatureTables training() const { return training_; }
  std::span<const Table> tests() const { return tests_; }

 private:
  Tables joined_, guides_;
  std::deque<std::vector<FeatureOrigin>> origins_;
  std::vector<FeatureTable> training_;
  std::vector<Table> tests_;
};

}  // namespace eegsweep::host
