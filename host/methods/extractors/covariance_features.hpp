#pragma once

// Features that several extractors build on.

#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// The logarithm of each signal's variance.
std::vector<FeatureBlock> log_variances(const Problems& problems);

/// Tangent vectors at the Riemannian mean of each problem's training trials.
std::vector<FeatureBlock> tangent_vectors(const Problems& problems);

/// The matrices, or their logarithms, laid out as tangent vectors are.
std::vector<FeatureBlock> flat_vectors(const Problems& problems, bool logarithms);

/// Downloads `rows`, which holds a row of features for each member of each group, as one block a group.
std::vector<FeatureBlock> downloaded_blocks(kernels::Backend& backend, kernels::ConstBatchView rows,
                                            const kernels::Groups& groups);

/// See `Extractor::trained`.
TrialFeatures trained_tangent_vectors(const Problems& problems);
TrialFeatures trained_flat_vectors(const Problems& problems, bool logarithms);

}  // namespace eegsweep::host
