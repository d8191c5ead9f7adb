#pragma once

// The features of a batch of folds, as the stages hand them on.

#include "host/methods/fault.hpp"
#include "host/methods/feature_table.hpp"
#include "kernels/fold_tables.hpp"

namespace eegsweep::host {

using kernels::FoldTables;

/// The fault of a fold that a device could not finish. It is done again with its tables in main memory, which
/// gives its result or its true fault.
inline constexpr Fault kLeftToHost{"not_converged", "the device could not finish a fold"};

/// That of a problem, or null.
inline const Fault* fault_in(const kernels::HostTables& tables, Index problem) {
  return tables.has_failed_on_device(problem) ? &kLeftToHost : fault_of(tables.status(problem));
}

/// The splits must outlive them.
kernels::SharedFolds folds_of(std::span<const Split* const> splits);

/// Folds with equally many classes, and the same columns before any selection. It views all but the tables.
struct FoldFeatures {
  FoldTables tables;
  std::span<const Split* const> splits;
  const InnerFolds* inner = nullptr;
  /// One for each of the columns that `FoldTables::kept` chooses from. There are none after a reduction that
  /// mixes bands, or where a stored fit is applied.
  std::span<const FeatureOrigin> origins = {};
  /// Null, or for each band the log-power of the selector's `guide_channel`.
  const FoldTables* guides = nullptr;

  Index size() const { return std::ssize(splits); }
  int classes() const { return splits.front()->classes; }
  FoldFeatures with(FoldTables other) const { return {std::move(other), splits, inner, origins, guides}; }
};

/// Each fold's features by themselves in main memory, for a stage that takes a fold at a time.
class HostFeatures {
 public:
  /// It waits for any device.
  explicit HostFeatures(const FoldFeatures& features);
  HostFeatures(const HostFeatures&) = delete;
  HostFeatures& operator=(const HostFeatures&) = delete;

  const FoldTables& tables() const { return tables_; }
  FeatureTables training() const { return training_; }
  Table tests(Index fold) const { return tables_.host()[fold].below(training_[fold].train.rows); }
  /// `kLeftToHost` or null. The features of such a fold, or its guides, are zeros.
  const Fault* fault(Index fold) const;

 private:
  FoldTables tables_;
  FoldTables guides_;
  std::vector<FeatureOrigin> kept_origins_;
  std::vector<FeatureTable> training_;
};

}  // namespace eegsweep::host
