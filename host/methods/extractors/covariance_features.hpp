#pragma once

// Features that several extractors build on.

#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// The upper triangle of log(M^-½ C M^-½) for each trial C, where M is the Riemannian mean of its problem's
/// training trials (Barachant et al. 2012). The fit is the array "whitener", M^-½.
Extracted tangent_vectors(const Problems& problems, StageFits& fits);

/// The matrices, or their logarithms, laid out as tangent vectors are. Nothing is fitted.
std::vector<FeatureBlock> flat_vectors(const Problems& problems, bool logarithms);

}  // namespace eegsweep::host
