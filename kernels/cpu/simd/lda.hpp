// `learning::fit_lda` for a few features, with the trials across the lanes and nothing on the heap.

#if defined(EEGSWEEP_SIMD_LDA) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_LDA
#undef EEGSWEEP_SIMD_LDA
#else
#define EEGSWEEP_SIMD_LDA
#endif

#include <algorithm>
#include <cmath>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/small_systems.hpp"
#include "kernels/learner.hpp"
#include "kernels/tables.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class SmallLda {
 public:
  static bool suits(Table features) {
    constexpr Index kMostFeatures = 48;
    return features.cols <= std::min(kMostFeatures, features.rows);
  }

  HWY_INLINE SmallLda(const TrainingSet& set, Scratch& scratch)
      : n_(set.features.rows),
        d_(set.features.cols),
        classes_(set.classes),
        members_(scratch.take<double>((classes_ + d_) * n_ + 2 * d_ * d_ + (classes_ + 1) * d_ + classes_)),
        within_(members_ + classes_ * n_),
        scatter_(within_ + d_ * n_),
        means_(scatter_ + 2 * d_ * d_),
        centre_(means_ + classes_ * d_),
        counts_(centre_ + d_) {
    for (int c = 0; c < classes_; ++c) {
      double* is_member = members_ + c * n_;
      int count = 0;
      for (Index k = 0; k < n_; ++k) {
        const int is = static_cast<int>(set.labels[k] == c);
        is_member[k] = is;
        count += is;
      }
      counts_[c] = count;
    }
    for (Index j = 0; j < d_; ++j) add_feature(set.features.col(j), j);
  }

  /// False if some direction has next to no variance, which is for the general solver.
  HWY_INLINE bool fit(LinearOptions options, WritableTable weights, WritableTable bias) {
    double* shifted = std::copy_n(scatter_, d_ * d_, scatter_ + d_ * d_) - d_ * d_;
    for (Index j = 0; j < d_; ++j) {
      const double least = kConstantColumn * centre_[j];
      if (!(scatter_[j * d_ + j] > least * least)) return false;
      shifted[j * d_ + j] *= 1 - kLeastLdaVariance;
    }
    if (!factor(shifted, d_, d_) || !factor(scatter_, d_, d_)) return false;
    // Scores are against the first class, and log-posteriors about the centre.
    const int first = options.kind == LinearOptions::Kind::lda_scores ? 1 : 0;
    const double* origin = first == 1 ? means_ : centre_;
    const double origin_count = first == 1 ? counts_[0] : static_cast<double>(n_);
    for (int c = first; c < classes_; ++c) {
      const double* mean = means_ + c * d_;
      double* own = weights.col(c - first);
      for (Index j = 0; j < d_; ++j) own[j] = mean[j] - origin[j];
      solve_factored(scatter_, d_, d_, own);
      const double even_odds = first == 1 ? 1 : 1.0 / classes_;
      double level = std::log(options.is_balanced ? even_odds : counts_[c] / origin_count);
      for (Index j = 0; j < d_; ++j) level -= own[j] * (mean[j] + origin[j]) / 2;
      bias(0, c - first) = level;
    }
    return true;
  }

 private:
  /// Its class means, and its covariances within the classes with the features before it.
  HWY_INLINE void add_feature(const double* feature, Index j) {
    const double share = 1 / static_cast<double>(n_);
    double* centred = within_ + j * n_;
    std::copy_n(feature, n_, centred);
    centre_[j] = 0;
    for (int c = 0; c < classes_; ++c) {
      const double sum = dot(feature, members_ + c * n_, n_);
      centre_[j] += share * sum;
      add_scaled(centred, -(means_[c * d_ + j] = sum / counts_[c]), members_ + c * n_, n_);
    }
    for (Index i = 0; i <= j; ++i) scatter_[j * d_ + i] = share * dot(centred, within_ + i * n_, n_);
  }

  Index n_, d_;
  int classes_;
  /// For each class, 1 at its trials and 0 at the others.
  double* members_;
  double *within_, *scatter_, *means_, *centre_, *counts_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
