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

/// The features of one fold's training trials. It holds nothing of the test trials.
struct FeatureTable {
  /// Trials × features.
  Matrix train;
  std::span<const int> labels;
  int classes = 0;
  InnerFolds inner;
  std::vector<FeatureOrigin> origins = {};
  /// Training trials × bands: the power of the selector's `guide_channel`, if it has one.
  Matrix guide_power = {};

  int bands() const { return origins.back().band + 1; }
  /// The columns whose band, or whose kind, is among `values`.
  std::vector<int> columns_with(int FeatureOrigin::* field, std::span<const int> values) const;
  std::vector<int> columns_of_band(int band) const { return columns_with(&FeatureOrigin::band, {&band, 1}); }
  FeatureTable with_columns(const std::vector<int>& columns) const;
};

/// To the LDA scores of all features, or of each band's. There is one score fewer than there are classes.
enum class Reduction : std::uint8_t { none, lda, band_lda };

/// The linear map of a reduction other than `none`.
LinearModel fit_reduction(Reduction reduction, const FeatureTable& table);
/// The table after that map. The scores of `band_lda` keep their bands.
FeatureTable reduced(Reduction reduction, const LinearModel& map, const FeatureTable& table);

}  // namespace eegsweep::host
