// `learning::fit_lda` for a few features, with a fold in each lane and nothing on the heap.
//
// With the covariance S within the classes, a class with the mean m gets the weights w = S⁻¹ (m - o) and the
// bias log(prior odds) - wᵀ(m + o) / 2. The origin o is the first class's mean for scores, and the centre of
// all trials for log-posteriors.

#if defined(EEGSWEEP_SIMD_LDA) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_LDA
#undef EEGSWEEP_SIMD_LDA
#else
#define EEGSWEEP_SIMD_LDA
#endif

#include <algorithm>

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/cholesky.hpp"
#include "kernels/cpu/simd/fold_lanes.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/learner.hpp"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class LaneLda {
 public:
  /// Folds with many trials come few at a time, and spare lanes would then cost more than matrix products.
  static bool suits(const TrainingSet& set, LinearOptions options) {
    constexpr Index kMostTrials = 4000;
    const Index trials = set.features.rows;
    const Index most_features = trials <= kMostTrialsInLanes ? 48 : 16;
    return (options.kind == LinearOptions::Kind::lda || options.kind == LinearOptions::Kind::lda_scores) &&
           trials <= kMostTrials && set.features.cols <= std::min(trials, most_features);
  }

  /// It takes each class's mean from the folds' features.
  HWY_INLINE LaneLda(const FoldLanes& folds, Scratch& scratch)
      : folds_(folds),
        d_(folds.features()),
        means_(LaneMatrix<double>::take(scratch, folds.classes(), d_)),
        factor_(LaneMatrix<double>::take(scratch, d_, d_)),
        shifted_(LaneMatrix<double>::take(scratch, d_, d_)),
        counts_(scratch.take<Vec<double>>(folds.classes())),
        centre_(scratch.take<Vec<double>>(d_)),
        weights_(scratch.take<Vec<double>>(d_)) {
    std::fill_n(centre_, d_, splat<double>(0));
    for (int c = 0; c < folds.classes(); ++c) {
      counts_[c] = folds.count_of_class(c);
      total_ = total_ + counts_[c];
      Index j = 0;
      for (; j + 3 <= d_; j += 3) centre_class<3>(c, j);
      if (d_ - j == 2) centre_class<2>(c, j);
      if (d_ - j == 1) centre_class<1>(c, j);
    }
    for (Index j = 0; j < d_; ++j) centre_[j] = centre_[j] / total_;
  }

  /// Returns the lanes that have their model. In the others some direction has next to no variance, which is
  /// for the general solver.
  HWY_INLINE Mask<double> fit(LinearOptions options, LinearModels& models) {
    const Mask<double> is_sound = factor_covariance();
    const bool gives_scores = options.kind == LinearOptions::Kind::lda_scores;
    const int first = gives_scores ? 1 : 0;
    const Vec<double>* origin = gives_scores ? means_.row(0) : centre_;
    const Vec<double> even_odds = splat<double>(gives_scores ? 1 : 1.0 / folds_.classes());

    for (int c = first; c < folds_.classes(); ++c) {
      for (Index j = 0; j < d_; ++j) weights_[j] = means_(c, j) - origin[j];
      solve_by_cholesky<double>(d_, factor_, weights_);

      const Vec<double> odds = counts_[c] / (gives_scores ? counts_[0] : total_);
      Vec<double> bias = hn::Log(Tag<double>(), options.is_balanced ? even_odds : odds);
      for (Index j = 0; j < d_; ++j)
        bias = hn::NegMulAdd(weights_[j], (means_(c, j) + origin[j]) * splat<double>(0.5), bias);
      folds_.write_output(weights_, bias, c - first, models);
    }
    return is_sound;
  }

 private:
  /// Of `Count` features from `first`, whose sums do not wait for each other.
  template <Index Count>
  HWY_INLINE void centre_class(int label, Index first) {
    const FoldLanes folds = folds_;
    const LaneMatrix<double> values = folds.values();
    Vec<double> sums[Count];
    for (Vec<double>& sum : sums) sum = splat<double>(0);
    for (Index i = 0; i < folds.trials(); ++i) {
      for (Index j = 0; j < Count; ++j)
        sums[j] = hn::IfThenElse(folds.is_of_class(i, label), sums[j] + values.row(first + j)[i], sums[j]);
    }

    Vec<double> means[Count];
    for (Index j = 0; j < Count; ++j) {
      means[j] = sums[j] / counts_[label];
      means_(label, first + j) = means[j];
      centre_[first + j] = centre_[first + j] + sums[j];
    }
    for (Index i = 0; i < folds.trials(); ++i) {
      const Mask<double> is_member = folds.is_of_class(i, label);
      for (Index j = 0; j < Count; ++j) {
        Vec<double>& value = values.row(first + j)[i];
        value = hn::IfThenElse(is_member, value - means[j], value);
      }
    }
  }

  /// The least eigenvalue of the correlations exceeds `kLeastLdaVariance` if they have a Cholesky factor with
  /// that taken from their diagonal.
  HWY_INLINE Mask<double> factor_covariance() {
    multiply<double, Part::lower>(d_, d_, folds_.trials(), folds_.values(), folds_.values(),
                                  Assign<double>{factor_});

    Mask<double> is_sound = hn::FirstN(Tag<double>(), kLanes<double>);
    const Vec<double> share = splat<double>(1) / total_;
    for (Index i = 0; i < d_; ++i) {
      for (Index j = 0; j <= i; ++j) {
        factor_(i, j) = factor_(i, j) * share;
        shifted_(i, j) = factor_(i, j);
      }
      shifted_(i, i) = shifted_(i, i) * splat<double>(1 - kLeastLdaVariance);
      const Vec<double> least = centre_[i] * splat<double>(kConstantColumn);
      is_sound = hn::And(is_sound, hn::Gt(factor_(i, i), least * least));
    }

    factor_cholesky<double>(d_, shifted_);
    factor_cholesky<double>(d_, factor_);
    return hn::And(is_sound, has_cholesky_factor<double>(d_, shifted_));
  }

  Vec<double> total_ = splat<double>(0);
  const FoldLanes& folds_;
  Index d_;
  /// A row for each class.
  LaneMatrix<double> means_;
  LaneMatrix<double> factor_;
  LaneMatrix<double> shifted_;
  Vec<double>* counts_;
  Vec<double>* centre_;
  Vec<double>* weights_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
