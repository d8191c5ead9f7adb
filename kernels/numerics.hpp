#pragma once

// The scalar rules that decide results. They are constexpr so that device code can call them.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <span>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

template <class T>
constexpr T kEpsilon = std::numeric_limits<T>::epsilon();

/// An eigenvalue at or below this share of the largest is rounding error.
template <class T>
constexpr T rank_tolerance(Index n) {
  return kEpsilon<T> * (4 + static_cast<T>(n) / 4);
}

enum class MatrixFunction : std::uint8_t { log, exp, sqrt, inverse_sqrt };

/// C becomes (1 - w) C + w (tr C / n) I, where the rule gives w.
struct Shrinkage {
  enum class Rule : std::uint8_t { fixed, oas, ledoit_wolf };

  Rule rule = Rule::fixed;
  double fixed_weight = 0;
  /// The number of samples behind each matrix.
  Index samples = 0;

  /// As scikit-learn computes it (Chen et al. 2010; Ledoit & Wolf 2004). `squares` is the squared
  /// Frobenius norm of C, and `fourth_moment` the mean of |x|⁴ over the centred samples.
  constexpr double weight(Index n, double trace, double squares, double fourth_moment) const {
    if (rule == Rule::fixed) return fixed_weight;
    const double spread = squares - trace * trace / n;
    if (spread <= 0) return 1;
    const double ratio = rule == Rule::oas ? (squares + trace * trace) / ((samples + 1) * spread)
                                           : (fourth_moment - squares) / (samples * spread);
    return ratio < 0 ? 0 : (ratio > 1 ? 1 : ratio);
  }
};

/// Below this half-difference of two log-eigenvalues, the Hessian's factor between them is taken as one.
template <class T>
constexpr double kFlatCurvature = sizeof(T) == 8 ? 1e-5 : 1e-2;

/// What a back end has learnt of a pool of matrices, from which it finds the means of large parts sooner.
class MeanStart {
 public:
  virtual ~MeanStart() = default;
};

/// A search of at most this many passes does not make the host wait, if a GPU has a thread for each matrix.
/// Means of EEG take about four.
constexpr int kPassesWithoutWaiting = 7;

struct MeanOptions {
  /// Frobenius norm of the mean logarithm at which the mean counts as found.
  double tolerance = 1e-8;
  int max_passes = 100;
  /// None, or for each group null or what `Backend::prepare_means` made of the matrices from its base on. A
  /// mean is unique, so where its search starts cannot move it beyond the tolerance.
  std::span<const MeanStart* const> starts = {};

  const MeanStart* start_of(Index group) const { return starts.empty() ? nullptr : starts[group]; }
};

/// Decides, from each pass's gradient norm, how Newton's method for the Riemannian mean goes on.
template <class T>
class NewtonProgress {
 public:
  enum class Next : std::uint8_t { stop, step, halve_last_step };

  constexpr Next after_pass(T norm, double tolerance) {
    // Newton's method is quadratic long before this norm, so a stall below it is the rounding floor.
    constexpr T kHighestFloor = sizeof(T) == 8 ? T(1e-3) : T(3e-2);
    if (norm <= tolerance || (norm < kHighestFloor && norm > best_ / 2)) return Next::stop;
    if (norm >= best_) return Next::halve_last_step;
    best_ = norm;
    return Next::step;
  }

  /// The residual to which the Newton equation is worth solving: the step itself leaves an error
  /// that is quadratic in the gradient.
  static constexpr T residual_goal(T norm, double tolerance) {
    const T share = norm * T(0.003) < T(0.02) ? norm * T(0.003) : T(0.02);
    const T floor = static_cast<T>(tolerance / 2) + 10 * kEpsilon<T>;
    return share * norm > floor ? share * norm : floor;
  }

  /// A step from a gradient g leaves about g²/300, and a millionth of g for the Hessian's rounding. From this
  /// norm on that is far below the tolerance, or in float32 below the rounding.
  static T last_step_from(double tolerance) {
    return static_cast<T>(sizeof(T) == 4 ? 1e-2 : std::min(std::sqrt(10 * tolerance), 1e5 * tolerance));
  }

  /// Whether the step from a gradient of this norm needs no pass to confirm it. The `shrinkage` of the
  /// gradient by the step before predicts this one's quadratic constant.
  static constexpr bool is_last_step(T norm, T shrinkage, T last_step_from, double tolerance) {
    return norm <= last_step_from ||
           (norm <= 6 * last_step_from && shrinkage * shrinkage * norm <= tolerance / 3);
  }

  /// The residual to which the equation of such a step is solved.
  static constexpr T last_residual_goal(T norm, double tolerance) {
    return tolerance > 0 && sizeof(T) == 8 ? static_cast<T>(tolerance / 2) : residual_goal(norm, tolerance);
  }

  /// The Hessian's eigenvalues lie close together, so conjugate gradients can take their last step without
  /// its product, with the `length` of the one before. Returns the share of the residual that it is trusted
  /// to leave: twice the `slowest` round's, and no less than it leaves along the least eigenvalue, which is
  /// one.
  static constexpr T share_left_by_unseen_step(T slowest, T length) {
    return std::min(T(1), std::max(std::max(2 * slowest, 1 - length), T(0.1)));
  }

  static constexpr int kMaxHessianProducts = 20;

 private:
  T best_ = std::numeric_limits<T>::max();
};

}  // namespace eegsweep::kernels
