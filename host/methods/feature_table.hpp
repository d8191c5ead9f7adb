#pragma once

#include "host/evaluation/split.hpp"
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// Where a column of a feature table comes from.
struct FeatureOrigin {
  /// The position of its band in the method's bank.
  int band = 0;
  /// Its position among that band's features.
  int feature = 0;
  int kind = 0;
  /// The column of the same feature from the partner filter, or its own.
  int partner = 0;
  /// Its set of spatial filters, within the band.
  int set = 0;
};

using kernels::Learner;
using kernels::Table;
using kernels::Tables;

/// A view of the features of one fold's training trials. It shows nothing of the test trials.
struct FeatureTable {
  /// Trials × features.
  Table train;
  const Split* split = nullptr;
  const InnerFolds* inner = nullptr;
  /// One for each column; none after a reduction that mixes bands.
  std::span<const FeatureOrigin> origins = {};
  /// Training trials × bands: the log-power of the selector's `guide_channel`, if it has one.
  Table guide_power = {};

  std::span<const int> labels() const { return split->train_labels; }
  int classes() const { return split->classes; }
  int bands() const { return origins.back().band + 1; }
  /// The columns whose band, or whose kind, is among `values`.
  std::vector<int> columns_with(int FeatureOrigin::* field, std::span<const int> values) const;
  /// The columns of each set of spatial filters, band after band.
  std::vector<std::vector<int>> columns_by_set() const;
  std::vector<int> columns_of_band(int band) const { return columns_with(&FeatureOrigin::band, {&band, 1}); }
};

using FeatureTables = std::span<const FeatureTable>;

std::vector<Table> features_of(FeatureTables tables);

}  // namespace eegsweep::host
