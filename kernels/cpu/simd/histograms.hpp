// The histograms of `learning::binned` by class, with a feature in each lane.

#if defined(EEGSWEEP_SIMD_HISTOGRAMS) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_HISTOGRAMS
#undef EEGSWEEP_SIMD_HISTOGRAMS
#else
#define EEGSWEEP_SIMD_HISTOGRAMS
#endif

#include <algorithm>
#include <cstdint>

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/learner.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class LaneHistograms {
 public:
  HWY_INLINE LaneHistograms(const TrainingSet& set, int bins, Scratch& scratch)
      : set_(set), bins_(bins), values_(scratch.take<Vec<double>>(set.features.rows)) {
    for (double*& own : counts_) own = scratch.take<double>(Index{bins} * set.classes);
  }

  /// Counts the trials for the features from `first` on.
  HWY_NOINLINE void count(Index first) {
    const Table features = set_.features;
    pack<double>(
        LanePointers<const double>::spaced(features.col(first), features.stride, features.cols - first), 0,
        features.rows, values_);
    Vec<double> least = values_[0];
    Vec<double> greatest = values_[0];
    for (Index k = 1; k < features.rows; ++k) {
      least = hn::Min(least, values_[k]);
      greatest = hn::Max(greatest, values_[k]);
    }

    for (double* own : counts_) std::fill_n(own, Index{bins_} * set_.classes, 0.0);
    const Vec<double> range = greatest - least;
    for (Index k = 0; k < features.rows; ++k) {
      // The place in a constant feature is NaN, which goes to the first bin.
      const Vec<double> place = (values_[k] - least) / range * splat<double>(bins_);
      const LaneValues<double> bins(
          hn::IfThenElseZero(hn::Gt(place, splat<double>(0)), hn::Min(place, splat<double>(bins_ - 1))));
      const Index start = Index{set_.labels[k]} * bins_;
      for (Index lane = 0; lane < kLanes<double>; ++lane)
        ++counts_[lane][start + static_cast<Index>(bins[lane])];
    }
  }

  /// Bins × classes. The caller may overwrite it.
  WritableTable counts_of(Index lane) const { return {counts_[lane], bins_, set_.classes}; }

 private:
  const TrainingSet& set_;
  int bins_;
  Vec<double>* values_;
  double* counts_[kLanes<double>] = {};
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
