#pragma once

#include "host/methods/fold_features.hpp"

namespace eegsweep::host {

/// To the LDA scores of all features or of each band's, of which there is one fewer than there are classes;
/// or to the principal components that hold 95% of the variance.
enum class Reduction : std::uint8_t { none, lda, band_lda, pca };

/// Features after a reduction.
struct Reduced {
  FoldTables tables;
  /// See `FoldFeatures`. Only the scores of `band_lda` keep their bands.
  std::vector<FeatureOrigin> origins = {};
};

/// For a reduction other than `none`. The tables stay in their memory, except for `pca`, whose number of
/// components has no useful bound. With `learnt`, the linear maps are kept.
Reduced reduce(Reduction reduction, const FoldFeatures& features, kernels::LinearModels* learnt = nullptr);

/// The `band_lda` scores of some folds' training trials, for selectors that rank bands by them. The folds
/// must have all their columns, so that each band has one score fewer than there are classes.
Tables band_scores(const Learner& learner, FeatureTables tables);

}  // namespace eegsweep::host
