#pragma once

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// Each class's covariance is shrunk as by Ledoit & Wolf (2004).
/// Orthonormal columns that span the discriminant directions of scikit-learn's
/// `LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")`: at most one fewer than there are classes.
Matrix shrunk_lda_axes(const Matrix& features, std::span<const int> labels, int classes);

}  // namespace eegsweep::host
