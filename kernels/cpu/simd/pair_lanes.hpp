// The trials of two classes as a linear SVM sees them, with a fold in each lane.

#if defined(EEGSWEEP_SIMD_PAIR_LANES) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_PAIR_LANES
#undef EEGSWEEP_SIMD_PAIR_LANES
#else
#define EEGSWEEP_SIMD_PAIR_LANES
#endif

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/fold_lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// The weights and then the bias, or anything else of that length.
template <int Features>
struct LanePlane {
  static constexpr int kSize = Features + 1;

  static HWY_INLINE LanePlane zeros() {
    LanePlane plane;
    for (Vec<double>& entry : plane.at) entry = splat<double>(0);
    return plane;
  }

  /// Of the first `count` entries.
  HWY_INLINE Vec<double> dot(const LanePlane& other, int count = kSize) const {
    Vec<double> sum = at[0] * other.at[0];
    HWY_UNROLL(9)
    for (int j = 1; j < count; ++j) sum = hn::MulAdd(at[j], other.at[j], sum);
    return sum;
  }
  HWY_INLINE void add(Vec<double> scale, const LanePlane& other) {
    HWY_UNROLL(9)
    for (int j = 0; j < kSize; ++j) at[j] = hn::MulAdd(scale, other.at[j], at[j]);
  }
  HWY_INLINE void replace_where(Mask<double> lanes, const LanePlane& other) {
    HWY_UNROLL(9)
    for (int j = 0; j < kSize; ++j) at[j] = hn::IfThenElse(lanes, other.at[j], at[j]);
  }
  HWY_INLINE Vec<double>& last() { return at[Features]; }
  HWY_INLINE Vec<double> last() const { return at[Features]; }

  Vec<double> at[kSize];
};

/// A trial with the features x and the sign y = ±1 is z = y (x, 1), so that its margin is z · (w, b). A trial
/// of neither class is all zeros.
template <int Features>
class PairLanes {
 public:
  using Plane = LanePlane<Features>;

  /// The class `second` is the positive one.
  HWY_INLINE PairLanes(const FoldLanes& folds, int first, int second, LinearOptions options, Scratch& scratch)
      : trials_(scratch.take<Plane>(folds.trials())), size_(folds.trials()), features_(folds.features()) {
    const LaneMatrix<double> values = folds.values();
    const Vec<double> one = splat<double>(1);
    Vec<double> positives = splat<double>(0);
    Vec<double> negatives = splat<double>(0);
    for (Index i = 0; i < size_; ++i) {
      const Vec<double> positive = hn::IfThenElseZero(folds.is_of_class(i, second), one);
      const Vec<double> negative = hn::IfThenElseZero(folds.is_of_class(i, first), one);
      positives = positives + positive;
      negatives = negatives + negative;
      trials_[i].last() = positive - negative;
      for (int j = 0; j < Features; ++j) trials_[i].at[j] = (positive - negative) * values(j, i);
    }

    positive_cost_ = splat<double>(options.c);
    negative_cost_ = splat<double>(options.c);
    if (!options.is_balanced) return;
    Vec<double> all = splat<double>(0);
    for (int c = 0; c < folds.classes(); ++c) all = all + folds.count_of_class(c);
    const Vec<double> share = all * splat<double>(options.c / folds.classes());
    positive_cost_ = share / positives;
    negative_cost_ = share / negatives;
  }

  Index size() const { return size_; }
  /// Those past this number are zeros.
  Index features() const { return features_; }
  HWY_INLINE const Plane& operator[](Index trial) const { return trials_[trial]; }

  /// The upper bound of its multiplier.
  HWY_INLINE Vec<double> cost_of(const Plane& trial) const {
    return hn::IfThenElse(hn::Gt(trial.last(), splat<double>(0)), positive_cost_, negative_cost_);
  }

  /// Each lane's own trial.
  HWY_INLINE Plane gathered(Vec<double> number) const {
    const LaneValues<double> numbers(number);
    Plane found;
    for (Index lane = 0; lane < kLanes<double>; ++lane) {
      const auto* source =
          reinterpret_cast<const double*>(trials_ + static_cast<Index>(numbers[lane])) + lane;
      const Mask<double> is_own = hn::Eq(hn::Iota(Tag<double>(), 0), splat<double>(lane));
      for (int j = 0; j < Plane::kSize; ++j) {
        const Vec<double> entry = splat<double>(source[j * kLanes<double>]);
        found.at[j] = lane == 0 ? entry : hn::IfThenElse(is_own, entry, found.at[j]);
      }
    }
    return found;
  }

 private:
  Vec<double> positive_cost_;
  Vec<double> negative_cost_;
  Plane* trials_;
  Index size_;
  Index features_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
