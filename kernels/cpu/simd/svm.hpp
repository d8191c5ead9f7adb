// A linear SVM on a few features, with the trials across the lanes and nothing on the heap. It takes the
// folds that are too large for `LaneSvm`, since its steps can pass many trials at once.
//
// A few Newton steps on a smoothed hinge (Chapelle 2007) come close to the optimum without a branch. The
// active-set method then needs only the trials near the margin. Its answer counts only if it meets LIBSVM's
// optimality conditions on all trials, so the first part can change the time taken and nothing else.

#if defined(EEGSWEEP_SIMD_SVM) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_SVM
#undef EEGSWEEP_SIMD_SVM
#else
#define EEGSWEEP_SIMD_SVM
#endif

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/small_systems.hpp"
#include "kernels/cpu/simd/svm_active_set.hpp"
#include "kernels/learner.hpp"
#include "kernels/tables.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// `Features` is their number, or zero for any.
template <int Features>
class SmallSvm {
 public:
  /// The trials of class `second` against those of `first`.
  HWY_INLINE SmallSvm(const TrainingSet& set, int first, int second, LinearOptions options, Scratch& scratch)
      : all_(MarginTrials::take(ceil_div(set.features.rows, kWidth) * kWidth, set.features.cols, scratch)),
        beta_(scratch.take<double>(all_.x.rows)),
        c_(options.c) {
    load(set, first, second);
    const double share = static_cast<double>(set.features.rows) / set.classes;
    const double of_first = options.is_balanced ? share / static_cast<double>(n_ - positives_) : 1,
                 of_second = options.is_balanced ? share / static_cast<double>(positives_) : 1;
    for (Index i = 0; i < padded_; ++i) all_.weight[i] = all_.y[i] > 0 ? of_second : -all_.y[i] * of_first;
  }

  /// False if it finds no optimum.
  HWY_INLINE bool fit(double* weights, double& bias) {
    start_at_class_means();
    bool is_done = false;
    if constexpr (Features > 0) {
      constexpr Index kTrialsPerUnknown = 10;
      if (n_ >= kTrialsPerUnknown * (Features + 1)) {
        approach();
        is_done = solve_near_margin(0.15) || solve_near_margin(0.5);
      }
    }
    if (!is_done && !solve_on_all()) return false;
    std::copy_n(plane_.w.begin(), features(), weights);
    bias = plane_.bias;
    return true;
  }

 private:
  static constexpr Index kWidth = kLanes<double>;

  HWY_INLINE Index features() const { return Features > 0 ? Features : all_.x.cols; }
  static HWY_INLINE Vec<double> at(const double* values, Index i) {
    return hn::LoadU(Tag<double>(), values + i);
  }
  HWY_INLINE Vec<double> decision_at(Index i, double bias) const {
    Vec<double> sum = splat<double>(bias);
    for (Index j = 0; j < features(); ++j)
      sum = hn::MulAdd(splat<double>(plane_.w[j]), at(all_.x.col(j), i), sum);
    return sum;
  }

  /// The last vector is filled up with trials that are all zeros.
  HWY_INLINE void load(const TrainingSet& set, int first, int second) {
    const Index rows = set.features.rows;
    int positives = 0;
    for (Index k = 0; k < rows; ++k) {
      const int is_second = static_cast<int>(set.labels[k] == second);
      positives += is_second;
      all_.y[k] = is_second - static_cast<int>(set.labels[k] == first);
    }
    positives_ = positives;
    n_ = rows;
    for (Index j = 0; j < features(); ++j) std::copy_n(set.features.col(j), rows, all_.x.col(j));
    if (set.classes > 2) {
      n_ = 0;
      for (Index k = 0; k < rows; ++k) {
        if (all_.y[k] == 0) continue;
        for (Index j = 0; j < features(); ++j) all_.x(n_, j) = all_.x(k, j);
        all_.y[n_++] = all_.y[k];
      }
    }
    padded_ = ceil_div(n_, kWidth) * kWidth;
    for (Index i = n_; i < padded_; ++i) {
      all_.y[i] = 0;
      for (Index j = 0; j < features(); ++j) all_.x(i, j) = 0;
    }
  }

  /// Along the difference of the class means, with these a margin's width either side of the boundary.
  HWY_INLINE void start_at_class_means() {
    const auto count = static_cast<double>(n_);
    const double balance = static_cast<double>(2 * positives_ - n_) / count;
    Short means;
    double squares = 1 / (c_ * count);
    for (Index j = 0; j < features(); ++j) {
      Vec<double> sum = splat<double>(0), signed_sum = sum;
      for (Index i = 0; i < padded_; i += kWidth) {
        sum = sum + at(all_.x.col(j), i);
        signed_sum = hn::MulAdd(at(all_.y, i), at(all_.x.col(j), i), signed_sum);
      }
      means[j] = sum_of_lanes<double>(sum) / count;
      plane_.w[j] = (sum_of_lanes<double>(signed_sum) / count - balance * means[j]) / (1 - balance * balance);
      squares += plane_.w[j] * plane_.w[j];
    }
    // For standardised classes that overlap, that would be far too steep.
    constexpr double kLeastSpan = 0.7;
    squares = std::max(squares, kLeastSpan * std::sqrt(squares));
    for (Index j = 0; j < features(); ++j) plane_.bias -= (plane_.w[j] /= squares) * means[j];
  }

  HWY_INLINE void approach() {
    constexpr int kMostRounds = 6;
    for (const double width : {0.4, 0.12}) {
      for (int round = 0; round < kMostRounds && smoothed_step(width) > width; ++round) continue;
    }
  }

  /// The hinge becomes a parabola within `width` of the margin. Returns roughly how far the decisions moved.
  HWY_INLINE double smoothed_step(double width) {
    constexpr int kUnknowns = Features + 1;
    const Vec<double> zero = splat<double>(0), one = splat<double>(1);
    Vec<double> slopes[kUnknowns], curvatures[kUnknowns][kUnknowns];
    for (int a = 0; a < kUnknowns; ++a) {
      slopes[a] = zero;
      for (int b = 0; b <= a; ++b) curvatures[a][b] = zero;
    }
    for (Index i = 0; i < padded_; i += kWidth) {
      const Vec<double> y = at(all_.y, i), weight = at(all_.weight, i);
      const Vec<double> depth = hn::NegMulAdd(y * splat<double>(0.5 / width), decision_at(i, plane_.bias),
                                              splat<double>(0.5 + 0.5 / width));
      const Vec<double> share = hn::Min(hn::Max(depth, zero), one), slope = share * weight * y,
                        curvature = hn::IfThenElseZero(hn::Eq(share, depth), weight);
      HWY_UNROLL(9)
      for (int a = 0; a < Features; ++a) {
        const Vec<double> x = at(all_.x.col(a), i), curved = curvature * x;
        slopes[a] = hn::MulAdd(slope, x, slopes[a]);
        curvatures[Features][a] = curvatures[Features][a] + curved;
        HWY_UNROLL(9)
        for (int b = 0; b <= a; ++b)
          curvatures[a][b] = hn::MulAdd(curved, at(all_.x.col(b), i), curvatures[a][b]);
      }
      slopes[Features] = slopes[Features] + slope;
      curvatures[Features][Features] = curvatures[Features][Features] + curvature;
    }
    double step[kUnknowns], hessian[kUnknowns * kUnknowns];
    for (int a = 0; a < kUnknowns; ++a) {
      step[a] = sum_of_lanes<double>(slopes[a]) - (a < Features ? plane_.w[a] / c_ : 0);
      for (int b = 0; b <= a; ++b)
        hessian[a * kUnknowns + b] = sum_of_lanes<double>(curvatures[a][b]) * (0.5 / width);
      // The bias is damped as one trial would, since there may be none near the margin.
      hessian[a * kUnknowns + a] += a < Features ? 1 / c_ : 0.5 / width;
    }
    if (!factor(hessian, kUnknowns, kUnknowns)) return 0;
    solve_factored(hessian, kUnknowns, kUnknowns, step);
    double squares = 0;
    for (const double change : step) squares += change * change;
    const double length = std::sqrt(squares), kept = std::min(1.0, 1.5 * width / length);
    for (int a = 0; a < Features; ++a) plane_.w[a] += kept * step[a];
    plane_.bias += kept * step[Features];
    return length;
  }

  HWY_INLINE void find_slacks() {
    for (Index i = 0; i < padded_; i += kWidth)
      hn::StoreU(hn::NegMulAdd(at(all_.y, i), decision_at(i, plane_.bias), splat<double>(1)), Tag<double>(),
                 all_.slack + i);
  }

  /// Holds each trial that is farther than `reach` from the margin on its side.
  HWY_INLINE bool solve_near_margin(double reach) {
    find_slacks();
    Scratch scratch;
    auto* places = scratch.take<Index>(padded_);
    Index count = 0;
    Vec<double> signs = splat<double>(0);
    for (Index first = 0; first < padded_; first += 64) {
      std::uint64_t is_near = 0;
      for (Index i = first; i < std::min(first + 64, padded_); i += kWidth) {
        const Vec<double> slack = at(all_.slack, i), limit = splat<double>(reach);
        const Vec<double> sign = hn::IfThenElseZero(hn::Ge(slack, limit), at(all_.y, i) * at(all_.weight, i));
        signs = signs + sign;
        hn::StoreU(sign * splat<double>(c_), Tag<double>(), beta_ + i);
        std::uint8_t bits[8] = {};
        hn::StoreMaskBits(Tag<double>(), hn::Lt(hn::Abs(slack), limit), bits);
        is_near |= std::uint64_t{bits[0]} << (i - first);
      }
      for (; is_near != 0; is_near &= is_near - 1) places[count++] = first + std::countr_zero(is_near);
    }
    Pull outside{sum_of_lanes<double>(signs)};
    for (Index j = 0; j < features(); ++j) outside.features[j] = dot<double>(all_.x.col(j), beta_, padded_);
    const MarginTrials near = MarginTrials::take(count, features(), scratch);
    for (Index k = 0; k < count; ++k) {
      for (Index j = 0; j < features(); ++j) near.x(k, j) = all_.x(places[k], j);
      near.y[k] = all_.y[places[k]];
      near.weight[k] = all_.weight[places[k]];
      near.slack[k] = all_.slack[places[k]];
    }
    auto* own = scratch.take<double>(count);
    if (!SvmActiveSet<Features>(near, c_, plane_, outside, scratch).finish(own)) return false;
    for (Index k = 0; k < count; ++k) beta_[places[k]] = own[k];
    return accept();
  }

  HWY_INLINE bool solve_on_all() {
    find_slacks();
    Scratch scratch;
    MarginTrials real = all_;
    real.x.rows = n_;
    std::fill(beta_ + n_, beta_ + padded_, 0.0);
    return SvmActiveSet<Features>(real, c_, plane_, {}, scratch).finish(beta_) && accept();
  }

  /// Takes the plane of the coefficients if they are optimal. The bias then lies midway between the greatest
  /// residual of a trial whose coefficient can rise, and the least of one whose coefficient can fall.
  HWY_INLINE bool accept() {
    const Hyperplane before = plane_;
    for (Index j = 0; j < features(); ++j) plane_.w[j] = dot<double>(all_.x.col(j), beta_, padded_);
    const Vec<double> zero = splat<double>(0), endless = splat<double>(HUGE_VAL);
    Vec<double> floors = hn::Neg(endless), ceilings = endless, balance = zero;
    for (Index i = 0; i < padded_; i += kWidth) {
      const Vec<double> y = at(all_.y, i), residual = y - decision_at(i, 0), beta = at(beta_, i),
                        bound = y * at(all_.weight, i) * splat<double>(c_);
      floors =
          hn::Max(floors, hn::IfThenElse(hn::Lt(beta, hn::Max(bound, zero)), residual, hn::Neg(endless)));
      ceilings = hn::Min(ceilings, hn::IfThenElse(hn::Gt(beta, hn::Min(bound, zero)), residual, endless));
      balance = balance + beta;
    }
    const double floor = hn::GetLane(hn::MaxOfLanes(Tag<double>(), floors)),
                 ceiling = hn::GetLane(hn::MinOfLanes(Tag<double>(), ceilings));
    plane_.bias = (floor + ceiling) / 2;
    const bool is_optimal = floor - ceiling <= kSvmTolerance && std::isfinite(plane_.bias) &&
                            std::abs(sum_of_lanes<double>(balance)) <= kSvmTolerance * c_;
    if (!is_optimal) plane_ = before;
    return is_optimal;
  }

  MarginTrials all_;
  /// Each trial's signed coefficient y α.
  double* beta_;
  double c_;
  Index n_ = 0, padded_ = 0, positives_ = 0;
  Hyperplane plane_;
};

template <int Features>
HWY_NOINLINE bool fit_pairs_of_classes(const TrainingSet& set, LinearOptions options, WritableTable weights,
                                       WritableTable bias) {
  for (int first = 0, pair = 0; first < set.classes; ++first) {
    for (int second = first + 1; second < set.classes; ++second, ++pair) {
      Scratch scratch;
      if (!SmallSvm<Features>(set, first, second, options, scratch).fit(weights.col(pair), bias(0, pair)))
        return false;
    }
  }
  return true;
}

/// False if the problem is for the general solver.
inline bool fit_small_machines(const TrainingSet& set, LinearOptions options, WritableTable weights,
                               WritableTable bias) {
  // An LDA score, and one or three pairs of filters, are the commonest by far.
  if (set.features.cols == 1) return fit_pairs_of_classes<1>(set, options, weights, bias);
  if (set.features.cols == 2) return fit_pairs_of_classes<2>(set, options, weights, bias);
  if (set.features.cols == 6) return fit_pairs_of_classes<6>(set, options, weights, bias);
  return set.features.cols <= kMostSvmFeatures && fit_pairs_of_classes<0>(set, options, weights, bias);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
