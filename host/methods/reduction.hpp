#pragma once

#include "host/methods/feature_table.hpp"

namespace eegsweep::host {

/// To the LDA scores of all features or of each band's, of which there is one fewer than there are classes;
/// or to the principal components that hold 95% of the variance.
enum class Reduction : std::uint8_t { none, lda, band_lda, pca };

/// The linear maps of a reduction other than `none`.
kernels::LinearModels fit_reduction(const Learner& learner, Reduction reduction, FeatureTables tables);
/// The tables after those maps. The scores of `band_lda` keep their bands.
DerivedTables reduced(const Learner& learner, Reduction reduction, const kernels::LinearModels& maps,
                      FeatureTables tables);

}  // namespace eegsweep::host
