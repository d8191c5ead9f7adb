#pragma once

// The generative model behind CSP (Wu et al. 2015), and two ways to fit it.

#include <array>

#include "host/learning/iteration.hpp"
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// x = P z + e: independent sources whose variances depend on the side, and noise.
struct SourceModel {
  /// P, channels × sources.
  Matrix patterns;
  /// Of the sources and of each channel's noise, for each side.
  std::array<Vector, 2> variances = {}, noise = {};
  Status status = Status::ok;

  /// The sources' Wiener filters under the mean of the sides, in rows, in the order of the sources.
  Matrix filters() const;
};

/// Each side's covariance matrix, and the samples behind it.
struct SideData {
  std::array<Matrix, 2> covariances;
  std::array<double, 2> samples;

  double share(int side) const { return samples[side] / (samples[0] + samples[1]); }
};

struct SourceOptions {
  int max_steps = 0;
  /// The noise's variance, or a negative number to fit it.
  double noise = -1;
  /// The share of each update of P that stays at its start.
  double prior_share = 0;
};

/// Maximum likelihood with isotropic noise, by expectation-maximisation from the patterns `start`.
SourceModel fit_sources(const SideData& data, const Matrix& start, SourceOptions options);

/// Mean-field variational Bayes, with a noise variance for each channel and side, and a precision for each
/// pattern that prunes the sources which the data do not support. The covariances must have full rank.
SourceModel fit_sparse_sources(const SideData& data, int max_steps);

}  // namespace eegsweep::host
