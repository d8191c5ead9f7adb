#pragma once

// What the iterative variants of CSP maximise. docs/csp-variants.md has the formulas.

#include <cstdint>

#include "host/learning/orthonormal_ascent.hpp"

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

/// Climbs √(wᵀAw) - wᵀSw / 2 - Σ costs_j |w_j| from `start`. Each round replaces the root by its tangent, and
/// takes coordinate steps on the Lasso problem that remains.
Vector sparse_filter(const Matrix& a, const Matrix& s, const Vector& costs, const Vector& start);

}  // namespace eegsweep::host
