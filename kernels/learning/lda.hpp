#pragma once

#include "kernels/learning/matrix.hpp"

namespace eegsweep::learning {

/// The linear discriminant of Fisher (1936), with one log-posterior (up to a shared term) for each class.
/// Like scikit-learn's default solver it ignores directions in which the standardised within-class deviation
/// is below 1e-4, so collinear features and more features than trials are fine.
LinearModel fit_lda(const Matrix& features, std::span<const int> labels, int classes);

/// The same model as classes - 1 scores: each further class against the first.
LinearModel against_first_class(const LinearModel& model);
inline LinearModel fit_lda_scores(const Matrix& features, std::span<const int> labels, int classes) {
  return against_first_class(fit_lda(features, labels, classes));
}

}  // namespace eegsweep::learning
