#pragma once

// Objectives that depend on a filter w only through each trial's variance wᵀCᵢw.

#include <array>
#include <span>

#include "host/learning/ascent.hpp"

namespace eegsweep::host {

/// Some trials' matrices, laid out so that one product filters them all.
class TrialStack {
 public:
  explicit TrialStack(std::span<const Matrix> matrices);

  /// Cᵢw for the one row w, in a column for each trial.
  Matrix pulls(const Matrix& w) const;

 private:
  Matrix side_by_side_;
};

/// Of wᵀCᵢw over one side's trials.
struct Moments {
  double mean, variance;
};

/// A merit, and its derivatives by the moments of the filter's own side and of the other.
struct MomentSlope {
  double value;
  Moments by_own, by_other;
};

using MomentMerit = std::function<MomentSlope(Moments own, Moments other)>;

/// The spread of one side's filtered variances.
class SideSpread {
 public:
  /// With `components`, the variance counts only along that many principal axes of the matrices.
  explicit SideSpread(std::span<const Matrix> matrices, Index components = 0);

  /// The mean and the variance for the one row w.
  std::array<Slope, 2> operator()(const Matrix& w) const;

 private:
  TrialStack trials_;
  /// Trials × components, orthonormal; or empty.
  Matrix axes_;
};

Slope slope_of(const MomentMerit& merit, const SideSpread& own, const SideSpread& other, const Matrix& w);

/// t / √(1 + t²) for Fisher's t = (m₁ - m₂) / √(v₁ + v₂). It has the maxima of t, and stays finite where a
/// filter can bring the variances of few trials to zero.
MomentSlope fisher_merit(Moments own, Moments other);

/// asinh of (m₁ - δ √v₁) / (m₂ + δ √v₂), the worst ratio within δ deviations of each mean (Kawanabe et al.
/// 2014).
MomentSlope worst_case_merit(double tolerance, Moments own, Moments other);

/// One less the Bhattacharyya coefficient of the gamma laws with these moments. A positive `shape` holds for
/// both.
MomentSlope gamma_merit(double shape, Moments own, Moments other);

/// `joint_information` of the trials' log-variances after all the rows of `filters`.
Slope information_slope(const TrialStack& trials, std::span<const int> labels, const Matrix& filters);

}  // namespace eegsweep::host
