#pragma once

// What the iterative variants of CSP maximise. docs/csp-variants.md has the formulas.

#include <cstdint>

#include "host/learning/ascent.hpp"

namespace eegsweep::host {

/// Between zero-mean Gaussians. All but `kl` are symmetric.
struct Divergence {
  enum class Kind : std::uint8_t { kl, beta, bhattacharyya, gamma };

  Kind kind = Kind::kl;
  /// β or γ.
  double exponent = 0;
};

/// A weighted divergence between two of a list of covariance matrices.
struct DivergenceTerm {
  Index first, second;
  double weight;
};

/// The sum of the terms, after each matrix C has become V C Vᵀ.
Slope divergence_sum(Divergence divergence, std::span<const Matrix> matrices,
                     std::span<const DivergenceTerm> terms, const Matrix& v);

/// |s| is taken as √(s² + this²), since rounding would steer a climb over its corners.
constexpr double kNormSmoothing = 0.02;

/// log mean |wᵀx|^p - log mean |wᵀy|^p for the one row w, over the rows x of `own` and y of `rest`.
Slope log_norm_ratio(double p, const Matrix& own, const Matrix& rest, const Matrix& w);

/// mean |wᵀx| for the one row w, over the rows x of `samples`, without smoothing.
Slope mean_magnitude(const Matrix& samples, const Matrix& w);

/// The logarithm of the ratio of two positive values.
Slope log_ratio(const Slope& above, const Slope& below);

/// Σ wᵀCw over the rows w, where C is `first` for the first half of them and `last` for the others.
Slope variance_sum(const Matrix& first, const Matrix& last, const Matrix& rows);

}  // namespace eegsweep::host
