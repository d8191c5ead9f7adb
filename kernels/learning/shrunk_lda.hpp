#pragma once

#include "kernels/learning/matrix.hpp"

namespace eegsweep::learning {

/// scikit-learn's `LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")`, in which each class's
/// covariance is shrunk as by Ledoit & Wolf (2004): a log-posterior for each class, up to a shared term.
/// Nothing if the features are not finite.
std::optional<LinearModel> fit_shrunk_lda(const Matrix& features, std::span<const int> labels, int classes);

/// Orthonormal columns that span its discriminant directions: at most one fewer than there are classes.
Matrix shrunk_lda_axes(const Matrix& features, std::span<const int> labels, int classes);

}  // namespace eegsweep::learning
