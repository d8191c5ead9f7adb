// An active-set method (Nocedal & Wright 2006) on the primal SVM, with a fold in each lane.
//
// A trial is inside the margin, where its multiplier α is its cost; outside it, where α is zero; or pinned to
// it. While none changes sides, the objective is quadratic. Let (p, q) be the sum of α z over the trials
// inside, and let the pinned ones have the rows (Z, y). The step (Δw, Δb) to that piece's minimum then solves
//
//   Δw = p - w + Zᵀα,    Z Δw + y Δb = 0,    yᵀα = -q.
//
// The step ends at the first trial that meets the margin, which crosses if the objective goes on falling, and
// is pinned otherwise. At a piece's minimum, the trial whose α lies farthest outside its bounds is let go.

#if defined(EEGSWEEP_SIMD_LANE_ACTIVE_SET) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_LANE_ACTIVE_SET
#undef EEGSWEEP_SIMD_LANE_ACTIVE_SET
#else
#define EEGSWEEP_SIMD_LANE_ACTIVE_SET
#endif

#include <cmath>

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/cholesky.hpp"
#include "kernels/cpu/simd/pair_lanes.hpp"
#include "kernels/learner.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

template <int Features>
class LaneActiveSet {
 public:
  using Plane = LanePlane<Features>;

  /// `c` is the usual cost of a trial.
  HWY_INLINE LaneActiveSet(const PairLanes<Features>& trials, const Plane& start, double c, Scratch& scratch)
      : plane_(start), trials_(trials), sides_(scratch.take<Vec<double>>(trials.size() + 1)), c_(c) {
    for (Index i = 0; i < trials.size(); ++i) {
      const Mask<double> is_inside = hn::Lt(trials[i].dot(start), one());
      const Vec<double> is_real = hn::Abs(trials[i].last());
      sides_[i] = hn::IfThenElse(is_inside, is_real, hn::Neg(is_real));
      inside_.add(hn::IfThenElseZero(is_inside, trials.cost_of(trials[i])), trials[i]);
    }
    for (Pin& pin : pins_) pin = {Plane::zeros(), zero(), zero()};
  }

  /// Returns the lanes whose plane meets LIBSVM's optimality conditions.
  HWY_INLINE Mask<double> finish() {
    constexpr int kMostSteps = 40 + 20 * Features;
    for (int step = 0; step < kMostSteps && !hn::AllFalse(Tag<double>(), is_running_); ++step) {
      const Plane direction = head_for_minimum();
      const Crossing first = first_crossing(direction);
      Plane moved = plane_;
      moved.add(first.distance, direction);
      plane_.replace_where(is_running_, moved);

      const Mask<double> is_blocked = hn::And(is_running_, hn::Lt(first.distance, one()));
      const Mask<double> has_let_go = release_worst(hn::AndNot(is_blocked, is_running_));
      cross_or_pin(is_blocked, first, direction);
      is_running_ = hn::Or(is_blocked, has_let_go);
    }
    return hn::AndNot(is_running_, accept());
  }

  HWY_INLINE const Plane& plane() const { return plane_; }

 private:
  /// No more trials than unknowns can be pinned.
  static constexpr int kPins = Plane::kSize;
  /// A multiplier within this share of `c_` from a bound counts as on it.
  static constexpr double kRounding = 1e-10;

  /// A place for a pinned trial. A free one is all zeros.
  struct Pin {
    Plane trial;
    Vec<double> number;
    Vec<double> multiplier;

    HWY_INLINE Mask<double> is_free() const { return hn::Eq(trial.last(), zero()); }
  };

  struct Crossing {
    /// As a share of the step, and at most one.
    Vec<double> distance;
    Vec<double> number;
  };

  static HWY_INLINE Vec<double> zero() { return splat<double>(0); }
  static HWY_INLINE Vec<double> one() { return splat<double>(1); }

  /// Also finds the multipliers there. With G = Z Zᵀ + y yᵀ, which is regular, they are
  /// α = G⁻¹ Z (w - p) - (Δb + q) G⁻¹ y.
  HWY_INLINE Plane head_for_minimum() {
    Plane direction = inside_;
    direction.add(splat<double>(-1), plane_);

    Vec<double> entries[kPins * kPins];
    const LaneMatrix<double> gram{entries, kPins, 1};
    Plane signs;
    Plane multipliers;
    for (int k = 0; k < kPins; ++k) {
      for (int l = 0; l <= k; ++l) gram(k, l) = pins_[k].trial.dot(pins_[l].trial);
      gram(k, k) = hn::IfThenElse(pins_[k].is_free(), one(), gram(k, k));
      signs.at[k] = pins_[k].trial.last();
      multipliers.at[k] = hn::Neg(pins_[k].trial.dot(direction, Features));
    }
    Plane along_signs = signs;
    factor_cholesky<double>(kPins, gram);
    solve_by_cholesky<double>(kPins, gram, multipliers.at);
    solve_by_cholesky<double>(kPins, gram, along_signs.at);

    // With nothing pinned, the objective is linear in the bias, which then goes as far as it can.
    constexpr double kFar = 1e3;
    const Vec<double> imbalance = this->imbalance();
    const Vec<double> pinned = signs.dot(signs);
    const Mask<double> is_loose = hn::Eq(pinned, zero());
    const Vec<double> shift =
        hn::IfThenZeroElse(is_loose, (signs.dot(multipliers) + imbalance) / signs.dot(along_signs));
    multipliers.add(hn::Neg(shift), along_signs);
    for (int k = 0; k < kPins; ++k) {
      pins_[k].multiplier = hn::IfThenElse(is_running_, multipliers.at[k], pins_[k].multiplier);
      direction.add(multipliers.at[k], pins_[k].trial);
    }
    const Vec<double> far =
        hn::IfThenZeroElse(hn::Eq(imbalance, zero()), hn::CopySign(splat<double>(kFar), imbalance));
    direction.last() = hn::IfThenElse(is_loose, far, shift - imbalance);
    linear_slope_ = hn::IfThenElseZero(is_loose, imbalance * far);

    // At a vertex, any step would be rounding.
    direction.replace_where(hn::Gt(pinned, splat<double>(static_cast<double>(trials_.features()))),
                            Plane::zeros());
    return direction;
  }

  /// This is q. Costs that cancel must give exactly zero.
  HWY_INLINE Vec<double> imbalance() const {
    return hn::IfThenZeroElse(hn::Lt(hn::Abs(inside_.last()), splat<double>(10 * kRounding * c_)),
                              inside_.last());
  }

  /// A copy of a pinned trial moves only by rounding, and is passed over.
  HWY_INLINE Crossing first_crossing(const Plane& direction) const {
    const Vec<double> least_speed = splat<double>(1e-11);
    const Vec<double> least_gap = splat<double>(1e-30);
    const Plane plane = plane_;
    Vec<double> highest = one();
    Vec<double> found = zero();
    Vec<double> number = zero();
    for (Index i = 0; i < trials_.size(); ++i) {
      const Vec<double> gap = hn::NegMulAdd(sides_[i], trials_[i].dot(plane), sides_[i]);
      const Vec<double> speed = hn::MulSub(sides_[i], trials_[i].dot(direction), least_speed);
      const Vec<double> rate = speed / hn::Max(gap, least_gap);
      found = hn::IfThenElse(hn::Gt(rate, highest), number, found);
      highest = hn::Max(highest, rate);
      number = number + one();
    }
    return {one() / highest, found};
  }

  HWY_INLINE void set_sides(Mask<double> lanes, Vec<double> number, Vec<double> side) {
    const LaneValues<double> numbers(
        hn::IfThenElse(lanes, number, splat<double>(static_cast<double>(trials_.size()))));
    const LaneValues<double> sides(side);
    for (Index lane = 0; lane < kLanes<double>; ++lane)
      reinterpret_cast<double*>(sides_ + static_cast<Index>(numbers[lane]))[lane] = sides[lane];
  }

  /// A trial that lay on the margin already is always pinned, or it could cross back and forth for ever.
  HWY_INLINE void cross_or_pin(Mask<double> lanes, const Crossing& crossing, const Plane& direction) {
    const Plane trial = trials_.gathered(crossing.number);
    const Vec<double> cost = trials_.cost_of(trial);
    const Vec<double> speed = trial.dot(direction);
    const Vec<double> descent =
        hn::MulAdd(direction.dot(direction, Features), one() - crossing.distance, linear_slope_);
    const Mask<double> crosses =
        hn::And(hn::Gt(descent, cost * hn::Abs(speed) * splat<double>(1 + kRounding)),
                hn::Gt(crossing.distance, splat<double>(1e-12)));

    const Mask<double> was_inside = hn::Gt(speed, zero());
    const Vec<double> change = hn::IfThenElse(was_inside, hn::Neg(cost), hn::IfThenElseZero(crosses, cost));
    inside_.add(hn::IfThenElseZero(lanes, change), trial);
    set_sides(lanes, crossing.number,
              hn::IfThenElseZero(crosses, hn::IfThenElse(was_inside, splat<double>(-1), one())));

    Mask<double> needs_place = hn::AndNot(crosses, lanes);
    for (Pin& pin : pins_) {
      const Mask<double> takes = hn::And(needs_place, pin.is_free());
      pin.trial.replace_where(takes, trial);
      pin.number = hn::IfThenElse(takes, crossing.number, pin.number);
      needs_place = hn::AndNot(takes, needs_place);
    }
  }

  /// How far its multiplier lies outside its bounds, or else the negated distance from the nearer one.
  HWY_INLINE Vec<double> excess_of(const Pin& pin) const {
    return hn::Max(hn::Neg(pin.multiplier), pin.multiplier - trials_.cost_of(pin.trial));
  }

  /// Puts the trial on the side of its nearer bound, and returns that side. The caller notes it in `sides_`.
  HWY_INLINE Vec<double> release(Mask<double> lanes, Pin& pin) {
    const Vec<double> cost = trials_.cost_of(pin.trial);
    const Mask<double> goes_inside = hn::Gt(pin.multiplier + pin.multiplier, cost);
    inside_.add(hn::IfThenElseZero(hn::And(lanes, goes_inside), cost), pin.trial);
    pin.trial.replace_where(lanes, Plane::zeros());
    return hn::IfThenElse(goes_inside, one(), splat<double>(-1));
  }

  /// Returns the lanes in which it let a trial go.
  HWY_INLINE Mask<double> release_worst(Mask<double> lanes) {
    Vec<double> worst = zero();
    for (const Pin& pin : pins_) worst = hn::Max(worst, excess_of(pin));
    const Mask<double> releases = hn::And(lanes, hn::Gt(worst, splat<double>(kRounding * c_)));

    Mask<double> is_looking = releases;
    Vec<double> number = zero();
    Vec<double> side = zero();
    for (Pin& pin : pins_) {
      const Mask<double> is_worst = hn::And(is_looking, hn::Eq(excess_of(pin), worst));
      number = hn::IfThenElse(is_worst, pin.number, number);
      side = hn::IfThenElse(is_worst, release(is_worst, pin), side);
      is_looking = hn::AndNot(is_worst, is_looking);
    }
    set_sides(releases, number, side);
    return releases;
  }

  /// Makes the plane anew from the multipliers, and tests it on all trials. The bias lies midway between the
  /// greatest residual of a trial whose signed multiplier can rise, and the least of one whose can fall.
  HWY_INLINE Mask<double> accept() {
    for (Pin& pin : pins_) {
      const Mask<double> is_on_bound =
          hn::AndNot(pin.is_free(), hn::Gt(excess_of(pin), splat<double>(-kRounding * c_)));
      if (!hn::AllFalse(Tag<double>(), is_on_bound))
        set_sides(is_on_bound, pin.number, release(is_on_bound, pin));
    }
    plane_ = inside_;
    for (const Pin& pin : pins_) plane_.add(pin.multiplier, pin.trial);
    const Vec<double> balance = plane_.last();

    const Vec<double> endless = splat<double>(HUGE_VAL);
    Vec<double> floor = hn::Neg(endless);
    Vec<double> ceiling = endless;
    for (Index i = 0; i < trials_.size(); ++i) {
      const Vec<double> sign = trials_[i].last();
      const Vec<double> residual = hn::NegMulAdd(sign, trials_[i].dot(plane_, Features), sign);
      const Mask<double> is_real = hn::Ne(sign, zero());
      floor =
          hn::IfThenElse(hn::And(is_real, hn::Le(sign * sides_[i], zero())), hn::Max(floor, residual), floor);
      ceiling = hn::IfThenElse(hn::And(is_real, hn::Ge(sign * sides_[i], zero())), hn::Min(ceiling, residual),
                               ceiling);
    }

    plane_.last() = (floor + ceiling) * splat<double>(0.5);
    const Mask<double> is_finite = hn::Lt(plane_.dot(plane_), endless);
    return hn::And(is_finite, hn::And(hn::Le(floor - ceiling, splat<double>(kSvmTolerance)),
                                      hn::Le(hn::Abs(balance), splat<double>(kSvmTolerance * c_))));
  }

  Plane plane_;
  /// This is (p, q).
  Plane inside_ = Plane::zeros();
  Pin pins_[kPins];
  /// How fast the objective falls with the bias alone, along the last direction.
  Vec<double> linear_slope_ = zero();
  Mask<double> is_running_ = hn::FirstN(Tag<double>(), kLanes<double>);
  const PairLanes<Features>& trials_;
  /// One inside the margin, minus one outside it, and zero for pinned and spare trials. A further entry takes
  /// the writes of the lanes that have nothing to change.
  Vec<double>* sides_;
  double c_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
