#pragma once

// Covariances of a trial that rest on a graph of its neighbouring samples.

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// Σ W_lm (x_l - x_m)(x_l - x_m)ᵀ / (2 Σ W_lm) over samples at most `reach` apart, with
/// W_lm = exp(-|x_l - x_m|² / σ), and σ `width` times the deviation of |x|² (Wang & Zheng 2008).
Matrix local_covariance(const RowMatrix& signals, Index reach, double width);

/// Each centred sample as a Lasso fit, without an intercept, on the others at most `reach` away. The penalty
/// is `share` of the least that leaves no weight.
class SampleGraph {
 public:
  SampleGraph(const RowMatrix& signals, Index reach, double share);

  /// That of `local_covariance`, with W_lm the mean magnitude of the two samples' weights in each other's
  /// fits.
  Matrix covariance() const;

  /// The covariance of what the fits leave unexplained.
  Matrix residual_covariance() const;

 private:
  Matrix samples_;
  Index reach_;
  /// The weight of sample t + offset in the fit of sample t, in row `reach_` + offset and column t.
  Matrix weights_;
};

}  // namespace eegsweep::host
