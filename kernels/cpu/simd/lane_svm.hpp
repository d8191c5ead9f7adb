// A linear SVM on a few features, with a fold in each lane and nothing on the heap.
//
// Newton steps on a smoothed hinge (Chapelle 2007) come close to the optimum, and `LaneActiveSet` finds it.
// Only that decides when the optimum is reached, so the first part can change the time and nothing else.

#if defined(EEGSWEEP_SIMD_LANE_SVM) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_LANE_SVM
#undef EEGSWEEP_SIMD_LANE_SVM
#else
#define EEGSWEEP_SIMD_LANE_SVM
#endif

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/cholesky.hpp"
#include "kernels/cpu/simd/fold_lanes.hpp"
#include "kernels/cpu/simd/lane_active_set.hpp"
#include "kernels/cpu/simd/pair_lanes.hpp"
#include "kernels/learner.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

template <int Features>
class SmoothedHinge {
 public:
  using Plane = LanePlane<Features>;

  /// It starts along the difference of the class means, with these a margin's width either side of the
  /// boundary.
  HWY_INLINE explicit SmoothedHinge(const PairLanes<Features>& trials) : trials_(trials) {
    Plane sums = Plane::zeros();
    Plane signed_sums = Plane::zeros();
    for (Index i = 0; i < trials.size(); ++i) {
      sums.add(trials[i].last(), trials[i]);
      signed_sums.add(splat<double>(1), trials[i]);
    }

    const Vec<double> one = splat<double>(1);
    const Vec<double> share = one / sums.last();
    const Vec<double> balance = signed_sums.last() * share;
    plane_ = signed_sums;
    plane_.add(hn::Neg(balance), sums);
    const Vec<double> scale = share / hn::NegMulAdd(balance, balance, one);
    const Vec<double> squares =
        plane_.dot(plane_, Features) * scale * scale + share / trials.cost_of(trials[0]);

    // For standardised classes that overlap, that would be far too steep.
    constexpr double kLeastSpan = 0.7;
    const Vec<double> steepness = scale / hn::Max(squares, splat<double>(kLeastSpan) * hn::Sqrt(squares));
    for (int j = 0; j < Features; ++j) plane_.at[j] = plane_.at[j] * steepness;
    plane_.last() = hn::Neg(plane_.dot(sums, Features) * share);
  }

  /// Each lane narrows its smoothing whenever its step was short.
  HWY_INLINE Plane approach() {
    constexpr double kFirstWidth = 0.5;
    constexpr double kNarrowing = 0.3;
    constexpr double kLastWidth = 0.1;
    constexpr int kMostRounds = 6;
    // In widths: how far a step may go, and how short it must be for the smoothing to narrow.
    constexpr double kReach = 1.5;
    constexpr double kShort = 2;

    Vec<double> width = splat<double>(kFirstWidth);
    for (int round = 0; round < kMostRounds; ++round) {
      const Mask<double> is_running = hn::Gt(width, splat<double>(kLastWidth));
      if (hn::AllFalse(Tag<double>(), is_running)) break;

      const Plane step = newton_step(width);
      const Vec<double> length = hn::Sqrt(step.dot(step));
      Plane moved = plane_;
      moved.add(hn::Min(splat<double>(1), splat<double>(kReach) * width / length), step);
      plane_.replace_where(hn::And(is_running, hn::Gt(length, splat<double>(0))), moved);
      width = hn::IfThenElse(hn::Gt(length, width * splat<double>(kShort)), width,
                             width * splat<double>(kNarrowing));
    }
    return plane_;
  }

 private:
  static constexpr int kUnknowns = Plane::kSize;

  /// The hinge becomes a parabola within `width` of the margin.
  HWY_INLINE Plane newton_step(Vec<double> width) const {
    const Vec<double> zero = splat<double>(0);
    const Vec<double> one = splat<double>(1);
    const Vec<double> steepness = splat<double>(0.5) / width;
    Plane scaled = Plane::zeros();
    scaled.add(hn::Neg(steepness), plane_);

    Vec<double> slopes[kUnknowns];
    Vec<double> sums[kUnknowns][kUnknowns];
    HWY_UNROLL(9)
    for (int a = 0; a < kUnknowns; ++a) {
      slopes[a] = zero;
      HWY_UNROLL(9)
      for (int b = 0; b <= a; ++b) sums[a][b] = zero;
    }
    for (Index i = 0; i < trials_.size(); ++i) {
      const Plane& trial = trials_[i];
      const Vec<double> depth = trial.dot(scaled) + (steepness + splat<double>(0.5));
      const Vec<double> share = hn::Min(hn::Max(depth, zero), one);
      const Vec<double> cost = trials_.cost_of(trial);
      const Vec<double> curvature = hn::IfThenElseZero(hn::Eq(share, depth), cost);
      HWY_UNROLL(9)
      for (int a = 0; a < kUnknowns; ++a) {
        slopes[a] = hn::MulAdd(share * cost, trial.at[a], slopes[a]);
        const Vec<double> curved = curvature * trial.at[a];
        HWY_UNROLL(9)
        for (int b = 0; b <= a; ++b) sums[a][b] = hn::MulAdd(curved, trial.at[b], sums[a][b]);
      }
    }

    // The bias is damped as one trial would damp it, since there may be none near the margin.
    Vec<double> entries[kUnknowns * kUnknowns];
    const LaneMatrix<double> hessian{entries, kUnknowns, 1};
    Plane step;
    HWY_UNROLL(9)
    for (int a = 0; a < kUnknowns; ++a) {
      HWY_UNROLL(9)
      for (int b = 0; b <= a; ++b) hessian(a, b) = sums[a][b] * steepness;
      step.at[a] = a < Features ? slopes[a] - plane_.at[a] : slopes[a];
      hessian(a, a) = hessian(a, a) + (a < Features ? one : steepness * trials_.cost_of(trials_[0]));
    }
    factor_cholesky<double>(kUnknowns, hessian);
    solve_by_cholesky<double>(kUnknowns, hessian, step.at);
    return step;
  }

  Plane plane_;
  const PairLanes<Features>& trials_;
};

class LaneSvm {
 public:
  static bool suits(const TrainingSet& set, LinearOptions options) {
    // With more trials, too many of them cross the margin one by one.
    constexpr Index kMostTrials = 320;
    constexpr Index kMostFeatures = 8;
    return options.kind == LinearOptions::Kind::svm && set.features.cols <= kMostFeatures &&
           set.features.rows <= kMostTrials;
  }

  /// What the features of a set are filled up to, so that a few solvers serve all.
  static Index width_for(Index features) { return features == 1 ? 1 : features + features % 2; }

  /// Returns the lanes that have their model.
  static HWY_INLINE Mask<double> fit(const FoldLanes& folds, LinearOptions options, LinearModels& models) {
    switch (width_for(folds.features())) {
      case 1:
        return fit_pairs<1>(folds, options, models);
      case 2:
        return fit_pairs<2>(folds, options, models);
      case 4:
        return fit_pairs<4>(folds, options, models);
      case 6:
        return fit_pairs<6>(folds, options, models);
      default:
        return fit_pairs<8>(folds, options, models);
    }
  }

 private:
  template <int Features>
  static HWY_NOINLINE Mask<double> fit_pairs(const FoldLanes& folds, LinearOptions options,
                                             LinearModels& models) {
    Mask<double> is_solved = hn::FirstN(Tag<double>(), kLanes<double>);
    Index pair = 0;
    for (int first = 0; first < folds.classes(); ++first) {
      for (int second = first + 1; second < folds.classes(); ++second) {
        Scratch scratch;
        const PairLanes<Features> trials(folds, first, second, options, scratch);
        LaneActiveSet<Features> search(trials, SmoothedHinge<Features>(trials).approach(), options.c,
                                       scratch);
        is_solved = hn::And(is_solved, search.finish());
        folds.write_output(search.plane().at, search.plane().last(), pair, models);
        ++pair;
      }
    }
    return is_solved;
  }
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
