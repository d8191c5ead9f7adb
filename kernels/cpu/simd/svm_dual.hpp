// The dual of an SVM on a kernel matrix, with the trials across the lanes.
//
// Sequential minimal optimisation with second-order pair selection (Fan, Chen & Lin 2005) soon learns which
// coefficients lie between their bounds, but may need thousands of steps to settle them. So now and then a
// Newton step settles all those *free* ones at once. With one of them, p, taking up the change in their sum,
// it solves
//
//   H d = g,   where Hᵢⱼ = Kᵢⱼ - Kᵢₚ - Kₚⱼ + Kₚₚ and gᵢ = rᵢ - rₚ for the residuals r.
//
// It moves as far as the bounds allow, strikes out a coefficient that has met one, and solves again. Only the
// pair selection decides when the optimum is reached, so Newton's steps can change the time and nothing else.

#if defined(EEGSWEEP_SIMD_SVM_DUAL) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_SVM_DUAL
#undef EEGSWEEP_SIMD_SVM_DUAL
#else
#define EEGSWEEP_SIMD_SVM_DUAL
#endif

#include <algorithm>
#include <cmath>

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/shrinking_system.hpp"
#include "kernels/dense_solvers.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class DualSolver {
 public:
  HWY_INLINE DualSolver(const SvmDual& dual, Scratch& scratch)
      : dual_(dual),
        n_(dual.kernel.rows),
        padded_(ceil_div(n_, kWidth) * kWidth),
        columns_(scratch.take<const double*>(n_)),
        residual_(scratch.take<double>(padded_)),
        diagonal_(scratch.take<double>(padded_)),
        unless_rising_(scratch.take<double>(padded_)),
        unless_falling_(scratch.take<double>(padded_)),
        numbers_(scratch.take<double>(padded_)) {
    for (Index i = 0; i < padded_; ++i) {
      residual_[i] = i < n_ ? dual.residual[i] : 0;
      diagonal_[i] = i < n_ ? dual.kernel(i, i) : 0;
      unless_rising_[i] = -HUGE_VAL;
      unless_falling_[i] = HUGE_VAL;
      numbers_[i] = static_cast<double>(i);
    }

    for (Index i = 0; i < n_; ++i) {
      set_coefficient(i, dual.beta[i]);
      columns_[i] = dual.kernel.col(i);
      // A column's last vector reaches into what follows it, which the last columns lack.
      if ((n_ - 1 - i) * dual.kernel.stride + n_ >= padded_) continue;
      auto* copy = scratch.take<double>(padded_);
      std::fill(std::copy_n(columns_[i], n_, copy), copy + padded_, 0.0);
      columns_[i] = copy;
    }
  }

  /// See `optimize_on_cpu`.
  HWY_INLINE Index optimize(double tolerance, Index max_steps) {
    Index step = 0;
    Index since_newton = 0;
    for (Best rising = move_residuals(0, 0, 0); step < max_steps; ++step) {
      if (is_newton_due(since_newton)) {
        take_newton_step();
        since_newton = 0;
        rising = move_residuals(0, 0, 0);
      }

      const Index falling = partner_of(rising, tolerance);
      if (falling < 0) break;
      rising = take_pair_step(rising.trial, falling);
      ++since_newton;
    }

    std::copy_n(residual_, n_, dual_.residual);
    return step;
  }

 private:
  static constexpr Index kWidth = kLanes<double>;
  static constexpr double kLeastCurvature = 1e-12;

  struct Best {
    double value;
    Index trial;
  };

  /// The greatest of some values, and the earliest trial that has it.
  class Maximum {
   public:
    HWY_INLINE Maximum() : best_(splat<double>(-HUGE_VAL)), trials_(splat<double>(0)) {}

    HWY_INLINE void enter(Vec<double> values, Vec<double> trials) {
      trials_ = hn::IfThenElse(hn::Gt(values, best_), trials, trials_);
      best_ = hn::Max(best_, values);
    }
    HWY_INLINE Best found() const {
      const Vec<double> best = hn::MaxOfLanes(Tag<double>(), best_);
      const Vec<double> tied = hn::IfThenElse(hn::Lt(best_, best), splat<double>(HUGE_VAL), trials_);
      return {hn::GetLane(best), static_cast<Index>(hn::GetLane(hn::MinOfLanes(Tag<double>(), tied)))};
    }

   private:
    Vec<double> best_;
    Vec<double> trials_;
  };

  static HWY_INLINE Vec<double> at(const double* values, Index i) {
    return hn::LoadU(Tag<double>(), values + i);
  }
  HWY_INLINE bool is_free(Index i) const { return unless_rising_[i] == 0 && unless_falling_[i] == 0; }

  HWY_INLINE void set_coefficient(Index i, double beta) {
    free_count_ -= is_free(i) ? 1 : 0;
    dual_.beta[i] = beta;
    unless_rising_[i] = beta < dual_.upper[i] ? 0 : -HUGE_VAL;
    unless_falling_[i] = beta > dual_.lower[i] ? 0 : HUGE_VAL;
    free_count_ += is_free(i) ? 1 : 0;
  }

  /// For a `move` from one coefficient to another. Returns the greatest residual of a trial that can then
  /// rise.
  HWY_INLINE Best move_residuals(Index rising, Index falling, double move) {
    const double* risen = columns_[rising];
    const double* fallen = columns_[falling];
    Maximum maximum;
    for (Index i = 0; i < padded_; i += kWidth) {
      const Vec<double> residual =
          hn::NegMulAdd(splat<double>(move), at(risen, i) - at(fallen, i), at(residual_, i));
      hn::Store(residual, Tag<double>(), residual_ + i);
      maximum.enter(residual + at(unless_rising_, i), at(numbers_, i));
    }
    return maximum.found();
  }

  /// The trial whose fall gains most with that rise, or -1 at the optimum.
  HWY_INLINE Index partner_of(Best rising, double tolerance) const {
    const double* column = columns_[rising.trial];
    const Vec<double> own_diagonal = splat<double>(diagonal_[rising.trial]);
    Vec<double> widest = splat<double>(0);
    Maximum maximum;
    for (Index i = 0; i < padded_; i += kWidth) {
      const Vec<double> gap = hn::Max(
          splat<double>(rising.value) - (at(residual_, i) + at(unless_falling_, i)), splat<double>(0));
      const Vec<double> curvature =
          hn::NegMulAdd(splat<double>(2), at(column, i), own_diagonal + at(diagonal_, i));
      widest = hn::Max(widest, gap);
      maximum.enter(gap * gap / hn::Max(curvature, splat<double>(kLeastCurvature)), at(numbers_, i));
    }

    // Numbers that are not finite end the search too, and then fail the caller's test.
    const bool is_open = hn::GetLane(hn::MaxOfLanes(Tag<double>(), widest)) > tolerance;
    const Best best = maximum.found();
    return is_open && best.value > 0 && best.trial < n_ && rising.trial < n_ ? best.trial : -1;
  }

  HWY_INLINE Best take_pair_step(Index rising, Index falling) {
    const double curvature = diagonal_[rising] + diagonal_[falling] - 2 * columns_[rising][falling];
    const double room_to_rise = dual_.upper[rising] - dual_.beta[rising];
    const double room_to_fall = dual_.beta[falling] - dual_.lower[falling];
    const double unbounded = (residual_[rising] - residual_[falling]) / std::max(kLeastCurvature, curvature);
    const double move = std::min({unbounded, room_to_rise, room_to_fall});

    set_coefficient(rising, move == room_to_rise ? dual_.upper[rising] : dual_.beta[rising] + move);
    set_coefficient(falling, move == room_to_fall ? dual_.lower[falling] : dual_.beta[falling] - move);
    return move_residuals(rising, falling, move);
  }

  /// Once the pair steps since the last have cost about as much as it will, both in a processor's cycles. So
  /// it can at most double the time of a problem that pair steps solve well.
  HWY_INLINE bool is_newton_due(Index steps) const {
    constexpr Index kLeastSteps = 10;
    const Index free = free_count_;
    return free > 2 && steps >= kLeastSteps &&
           steps * (3 * n_ / 2 + 100) >= free * (free * free / 48 + 2 * free + n_ / 8 + 100);
  }

  HWY_NOINLINE void take_newton_step() {
    Scratch scratch;
    auto* trials = scratch.take<Index>(free_count_);
    auto* before = scratch.take<double>(free_count_);
    Index count = 0;
    for (Index i = 0; i < n_; ++i) {
      if (is_free(i)) trials[count++] = i;
    }

    // The one that takes up the sum comes last. It is the one farthest from its bounds.
    const auto room_of = [&](Index i) {
      return std::min(dual_.upper[i] - dual_.beta[i], dual_.beta[i] - dual_.lower[i]);
    };
    std::iter_swap(std::ranges::max_element(trials, trials + count, {}, room_of), trials + count - 1);
    for (Index k = 0; k < count; ++k) before[k] = dual_.beta[trials[k]];
    settle({trials, static_cast<std::size_t>(count - 1)}, trials[count - 1], scratch);

    auto* residual = scratch.take<double>(padded_);
    std::copy_n(residual_, padded_, residual);
    for (Index k = 0; k < count; ++k) {
      const Vec<double> change = splat<double>(dual_.beta[trials[k]] - before[k]);
      for (Index i = 0; i < padded_; i += kWidth)
        hn::Store(hn::NegMulAdd(change, at(columns_[trials[k]], i), at(residual, i)), Tag<double>(),
                  residual + i);
    }

    // The objective is quadratic, so its gain is the change times the mean of the slopes before and after.
    const double level = residual_[trials[count - 1]];
    double gain = 0;
    for (Index k = 0; k < count; ++k)
      gain += (dual_.beta[trials[k]] - before[k]) * (residual_[trials[k]] + residual[trials[k]] - 2 * level);
    if (gain > 0) {
      std::copy_n(residual, padded_, residual_);
    } else {
      for (Index k = 0; k < count; ++k) set_coefficient(trials[k], before[k]);
    }
  }

  /// How much of a step keeps the coefficient within its bounds.
  HWY_INLINE double reach_of(Index i, double step) const {
    return step == 0 ? HUGE_VAL : ((step > 0 ? dual_.upper[i] : dual_.lower[i]) - dual_.beta[i]) / step;
  }
  HWY_INLINE void advance(Index i, double step, double length, bool meets_bound) {
    const double moved = std::clamp(dual_.beta[i] + length * step, dual_.lower[i], dual_.upper[i]);
    const double bound = step > 0 ? dual_.upper[i] : dual_.lower[i];
    set_coefficient(i, meets_bound ? bound : moved);
  }

  /// Moves the coefficients of the `trials` and of `last`, and leaves the residuals as they were.
  HWY_INLINE void settle(std::span<const Index> trials, Index last, Scratch& scratch) {
    const Index count = std::ssize(trials);
    const double* of_last = columns_[last];
    double largest = diagonal_[last];
    for (const Index i : trials) largest = std::max(largest, diagonal_[i]);

    // H is singular as a rule. With a ridge, a step along its null space runs into a bound.
    const double ridge = 1e-11 * largest + 1e-100;
    ShrinkingSystem system(count, scratch);
    system.factor(
        [&](Index i, Index j) {
          return (columns_[trials[j]][trials[i]] - of_last[trials[i]]) - (of_last[trials[j]] - of_last[last]);
        },
        ridge);

    auto* slopes = scratch.take<double>(system.padded());
    auto* step = scratch.take<double>(system.padded());
    for (Index k = 0; k < system.padded(); ++k)
      slopes[k] = k < count ? residual_[trials[k]] - residual_[last] : 0;

    for (Index round = 0; round < count; ++round) {
      std::copy_n(slopes, system.padded(), step);
      system.solve(step);

      double step_of_last = 0;
      Best nearest{1, -1};
      for (Index k = 0; k < count; ++k) {
        step_of_last -= step[k];
        if (const double reach = reach_of(trials[k], step[k]); reach < nearest.value) nearest = {reach, k};
      }
      if (!std::isfinite(step_of_last)) return;
      if (const double reach = reach_of(last, step_of_last); reach < nearest.value) nearest = {reach, count};

      const double length = nearest.value;
      advance(last, step_of_last, length, nearest.trial == count);
      for (Index k = 0; k < count; ++k) {
        advance(trials[k], step[k], length, nearest.trial == k);
        slopes[k] += length * (ridge * step[k] - slopes[k]);
      }
      if (nearest.trial < 0 || nearest.trial == count) return;

      slopes[nearest.trial] = 0;
      system.strike_out(nearest.trial);
    }
  }

  const SvmDual& dual_;
  Index n_;
  Index padded_;
  const double** columns_;
  double* residual_;
  double* diagonal_;
  /// Zero where a coefficient can move that way, and else an infinity that puts the trial out of the running.
  double* unless_rising_;
  double* unless_falling_;
  /// Of the trials.
  double* numbers_;
  Index free_count_ = 0;
};

inline Index optimize_dual(const SvmDual& dual, double tolerance, Index max_steps) {
  Scratch scratch;
  return DualSolver(dual, scratch).optimize(tolerance, max_steps);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
