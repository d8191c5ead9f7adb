// Logistic regression of two classes from the trials' Gram matrix K, with a problem in each lane.
//
// The weights are Xᵀa, so the scores are f = K a + b, and the objective is Σ c log(1 + exp(-y f)) + ½ aᵀK a.
// At its minimum, a equals g = c y / (1 + exp(y f)) and sums to zero. With the loss's curvatures W = S², and
// B = I + S K S, whose eigenvalues are at least one (Rasmussen & Williams 2006), Newton's step is
//
//   Δa = ρ - S B⁻¹ S K ρ - Δb S B⁻¹ S 1,   where ρ = g - a, and Δb makes Σ (a + Δa) zero.
//
// A lane's arithmetic is its own. Its spare rows have a cost of zero, and so add only zeros.

#if defined(EEGSWEEP_SIMD_GRAM_LOGISTIC) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_GRAM_LOGISTIC
#undef EEGSWEEP_SIMD_GRAM_LOGISTIC
#else
#define EEGSWEEP_SIMD_GRAM_LOGISTIC
#endif

#include <algorithm>
#include <span>

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/cholesky.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/learner.hpp"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class GramLogistic {
 public:
  struct Problem {
    /// Of the centred features.
    Table gram;
    std::span<const int> labels;
  };

  /// Its work grows with the cube of the trials, so it pays for few of them, or against many features.
  static bool suits(const TrainingSet& set, LinearOptions options) {
    constexpr Index kFewTrials = 64;
    const Index trials = set.features.rows;
    return options.kind == LinearOptions::Kind::logistic && options.l1_ratio == 0 && set.classes == 2 &&
           trials <= (set.features.cols > trials ? kMostTrialsInLanes : kFewTrials);
  }

  /// At most as many as there are lanes.
  HWY_INLINE GramLogistic(std::span<const Problem> problems, LinearOptions options, Scratch& scratch)
      : n_(std::ranges::max(problems, {}, [](const Problem& own) { return own.gram.rows; }).gram.rows),
        gram_(LaneMatrix<double>::take(scratch, n_, n_)),
        factor_(LaneMatrix<double>::take(scratch, n_, n_)),
        trials_(scratch.take<Trial>(n_)) {
    for (Index i = 0; i < n_; ++i) {
      std::fill_n(gram_.row(i), i + 1, zero());
      trials_[i] = {zero(), zero(), zero(), zero(), zero(), zero(), zero(), zero(), zero(), zero()};
    }
    for (Index lane = 0; lane < std::ssize(problems); ++lane) load(problems[lane], lane, options);
    is_running_ = hn::FirstN(Tag<double>(), problems.size());
  }

  HWY_INLINE void solve() {
    constexpr int kMostSteps = 60;
    Vec<double> objective = objective_at(zero());
    for (int step = 0; step < kMostSteps && !hn::AllFalse(Tag<double>(), is_running_); ++step) {
      const Vec<double> decrement = find_step();
      const Lanes is_last =
          hn::And(is_running_, hn::Le(hn::Abs(decrement), objective * splat<double>(1e-12)));
      has_converged_ = hn::Or(has_converged_, is_last);
      is_running_ = hn::AndNot(is_last, is_running_);

      const Vec<double> length = search_line(decrement, objective);
      move(hn::Or(is_running_, is_last), length);
    }
  }

  HWY_INLINE Mask<double> has_converged() const { return has_converged_; }
  HWY_INLINE double coefficient(Index lane, Index trial) const {
    return lane_of(trials_[trial].coefficient, lane);
  }
  HWY_INLINE double bias(Index lane) const { return lane_of(bias_, lane); }

 private:
  using Lanes = Mask<double>;

  struct Trial {
    Vec<double> sign, cost, coefficient, score;
    /// S and g.
    Vec<double> root, slope;
    /// Δa, and K Δa + Δb. Until the step is found, they hold ρ and K ρ.
    Vec<double> step, score_step;
    /// The two right-hand sides of B, and then their solutions.
    Vec<double> of_residual, of_ones;
  };

  static HWY_INLINE Vec<double> zero() { return splat<double>(0); }
  static HWY_INLINE double& lane_of(Vec<double>& vector, Index lane) {
    return reinterpret_cast<double*>(&vector)[lane];
  }
  static HWY_INLINE double lane_of(const Vec<double>& vector, Index lane) {
    return reinterpret_cast<const double*>(&vector)[lane];
  }

  HWY_INLINE void load(const Problem& problem, Index lane, LinearOptions options) {
    const Index trials = problem.gram.rows;
    const auto positives = static_cast<double>(std::ranges::count(problem.labels, 1));
    for (Index i = 0; i < trials; ++i) {
      const bool is_positive = problem.labels[i] == 1;
      const double alike = is_positive ? positives : static_cast<double>(trials) - positives;
      lane_of(trials_[i].sign, lane) = is_positive ? 1 : -1;
      lane_of(trials_[i].cost, lane) =
          options.c * (options.is_balanced ? static_cast<double>(trials) / (2 * alike) : 1);
      for (Index j = 0; j <= i; ++j) lane_of(gram_.row(i)[j], lane) = problem.gram(j, i);
    }
  }

  /// exp(-|margin|), which never underflows.
  static HWY_INLINE Vec<double> lesser_odds(Vec<double> margin) {
    return hn::Exp(Tag<double>(), hn::Neg(hn::Min(hn::Abs(margin), splat<double>(200))));
  }

  /// That far along the step. Since Σ a = 0, aᵀK a equals aᵀf.
  HWY_INLINE Vec<double> objective_at(Vec<double> length) const {
    const Lanes moves = hn::Gt(length, zero());
    Vec<double> sum = zero();
    for (const Trial& trial : std::span(trials_, n_)) {
      const Vec<double> score =
          hn::IfThenElse(moves, hn::MulAdd(length, trial.score_step, trial.score), trial.score);
      const Vec<double> coefficient =
          hn::IfThenElse(moves, hn::MulAdd(length, trial.step, trial.coefficient), trial.coefficient);
      const Vec<double> margin = trial.sign * score;
      const Vec<double> loss =
          hn::Log1p(Tag<double>(), lesser_odds(margin)) + hn::Max(hn::Neg(margin), zero());
      sum = hn::MulAdd(trial.cost, loss, hn::MulAdd(splat<double>(0.5) * coefficient, score, sum));
    }
    return sum;
  }

  /// Each trial's `score_step` becomes its entry of K times the steps, plus `offset`.
  HWY_INLINE void multiply_steps(Vec<double> offset) {
    for (Index i = 0; i < n_; ++i) {
      const Vec<double>* row = gram_.row(i);
      const Vec<double> own = trials_[i].step;
      Vec<double> sum = hn::MulAdd(row[i], own, offset);
      for (Index j = 0; j < i; ++j) {
        sum = hn::MulAdd(row[j], trials_[j].step, sum);
        trials_[j].score_step = hn::MulAdd(row[j], own, trials_[j].score_step);
      }
      trials_[i].score_step = sum;
    }
  }

  /// Solves B x = b for both right-hand sides. The factor's diagonal holds inverses.
  HWY_INLINE void solve_both() {
    for (Index i = 0; i < n_; ++i) {
      Vec<double> first = trials_[i].of_residual;
      Vec<double> second = trials_[i].of_ones;
      for (Index j = 0; j < i; ++j) {
        first = hn::NegMulAdd(factor_.row(i)[j], trials_[j].of_residual, first);
        second = hn::NegMulAdd(factor_.row(i)[j], trials_[j].of_ones, second);
      }
      trials_[i].of_residual = first * factor_.row(i)[i];
      trials_[i].of_ones = second * factor_.row(i)[i];
    }

    for (Index i = n_ - 1; i >= 0; --i) {
      const Vec<double> first = trials_[i].of_residual * factor_.row(i)[i];
      const Vec<double> second = trials_[i].of_ones * factor_.row(i)[i];
      trials_[i].of_residual = first;
      trials_[i].of_ones = second;
      for (Index j = 0; j < i; ++j) {
        trials_[j].of_residual = hn::NegMulAdd(factor_.row(i)[j], first, trials_[j].of_residual);
        trials_[j].of_ones = hn::NegMulAdd(factor_.row(i)[j], second, trials_[j].of_ones);
      }
    }
  }

  /// Returns the Newton decrement, squared.
  HWY_INLINE Vec<double> find_step() {
    const std::span trials(trials_, n_);
    const Vec<double> one = splat<double>(1);
    for (Trial& trial : trials) {
      const Vec<double> margin = trial.sign * trial.score;
      const Vec<double> odds = lesser_odds(margin);
      const Vec<double> greater = one / (one + odds);
      trial.slope = trial.cost * trial.sign * hn::IfThenElse(hn::Gt(margin, zero()), odds * greater, greater);
      trial.root = hn::Sqrt(trial.cost * odds) * greater;
      trial.step = trial.slope - trial.coefficient;
    }

    multiply_steps(zero());
    for (Index i = 0; i < n_; ++i) {
      Trial& trial = trials[i];
      trial.of_residual = trial.root * trial.score_step;
      trial.of_ones = trial.root;
      for (Index j = 0; j <= i; ++j) factor_.row(i)[j] = trial.root * trials[j].root * gram_.row(i)[j];
      factor_.row(i)[i] = factor_.row(i)[i] + one;
    }
    factor_cholesky<double>(n_, factor_);
    solve_both();

    Vec<double> imbalance = zero();
    Vec<double> yield = zero();
    for (const Trial& trial : trials) {
      imbalance = imbalance + hn::NegMulAdd(trial.root, trial.of_residual, trial.slope);
      yield = hn::MulAdd(trial.root, trial.of_ones, yield);
    }
    bias_step_ = imbalance / yield;
    for (Trial& trial : trials)
      trial.step =
          hn::NegMulAdd(trial.root, hn::MulAdd(bias_step_, trial.of_ones, trial.of_residual), trial.step);

    multiply_steps(bias_step_);
    Vec<double> decrement = zero();
    for (const Trial& trial : trials)
      decrement = hn::MulAdd(trial.slope - trial.coefficient, trial.score_step, decrement);
    return decrement;
  }

  /// Halves each running lane's step until the objective falls enough, and updates that. A lane in which it
  /// never does stops running.
  HWY_INLINE Vec<double> search_line(Vec<double> decrement, Vec<double>& objective) {
    constexpr int kMostHalvings = 30;
    Vec<double> length = splat<double>(1);
    Lanes is_searching = is_running_;
    for (int halving = 0; halving < kMostHalvings && !hn::AllFalse(Tag<double>(), is_searching); ++halving) {
      const Vec<double> moved = objective_at(length);
      const Lanes is_enough = hn::And(
          is_searching, hn::Le(moved, hn::NegMulAdd(splat<double>(1e-4) * length, decrement, objective)));
      objective = hn::IfThenElse(is_enough, moved, objective);
      is_searching = hn::AndNot(is_enough, is_searching);
      length = hn::IfThenElse(is_searching, length * splat<double>(0.5), length);
    }

    is_running_ = hn::AndNot(is_searching, is_running_);
    return length;
  }

  HWY_INLINE void move(Lanes lanes, Vec<double> length) {
    for (Trial& trial : std::span(trials_, n_)) {
      trial.coefficient =
          hn::IfThenElse(lanes, hn::MulAdd(length, trial.step, trial.coefficient), trial.coefficient);
      trial.score = hn::IfThenElse(lanes, hn::MulAdd(length, trial.score_step, trial.score), trial.score);
    }
    bias_ = hn::IfThenElse(lanes, hn::MulAdd(length, bias_step_, bias_), bias_);
  }

  Vec<double> bias_ = zero();
  Vec<double> bias_step_ = zero();
  Lanes is_running_ = hn::FirstN(Tag<double>(), 0);
  Lanes has_converged_ = hn::FirstN(Tag<double>(), 0);
  Index n_;
  /// Both are lower triangles.
  LaneMatrix<double> gram_;
  LaneMatrix<double> factor_;
  Trial* trials_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
