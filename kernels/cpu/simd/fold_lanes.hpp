// The training sets of several folds, one in each lane.
//
// A fold with fewer trials than another is filled up with spare trials, which belong to no class and have
// features of zero. They add only zeros to any sum, so a fold's numbers do not depend on its neighbours.

#if defined(EEGSWEEP_SIMD_FOLD_LANES) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_FOLD_LANES
#undef EEGSWEEP_SIMD_FOLD_LANES
#else
#define EEGSWEEP_SIMD_FOLD_LANES
#endif

#include <algorithm>
#include <span>

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/learner.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class FoldLanes {
 public:
  /// The `chosen` sets, at most one for each lane, have equally many features and classes. Spare lanes repeat
  /// the last of them. Features of zero fill them up to `width`.
  HWY_NOINLINE FoldLanes(std::span<const TrainingSet> sets, std::span<const Index> chosen, Index width,
                         Scratch& scratch)
      : chosen_(chosen),
        features_(sets[chosen.front()].features.cols),
        classes_(sets[chosen.front()].classes) {
    const TrainingSet* own[kLanes<double>];
    Index common = sets[chosen.front()].features.rows;
    for (Index lane = 0; lane < kLanes<double>; ++lane) {
      own[lane] = &sets[chosen[std::min(lane, std::ssize(chosen) - 1)]];
      common = std::min(common, own[lane]->features.rows);
      trials_ = std::max(trials_, own[lane]->features.rows);
    }

    values_ = LaneMatrix<double>::take(scratch, width, trials_);
    labels_ = scratch.take<Vec<double>>(trials_);
    const Index packed = common < kLanes<double> ? 0 : common;
    pack_common_trials(own, packed);
    copy_further_trials(own, packed);
    for (Index j = features_; j < width; ++j) std::fill_n(values_.row(j), trials_, splat<double>(0));
  }

  Index trials() const { return trials_; }
  Index features() const { return features_; }
  int classes() const { return classes_; }

  /// A row for each feature. A solver may overwrite it.
  HWY_INLINE LaneMatrix<double> values() const { return values_; }
  HWY_INLINE Mask<double> is_of_class(Index trial, int label) const {
    return hn::Eq(labels_[trial], splat<double>(label));
  }
  HWY_INLINE Vec<double> count_of_class(int label) const {
    Vec<double> count = splat<double>(0);
    for (Index i = 0; i < trials_; ++i)
      count = count + hn::IfThenElseZero(is_of_class(i, label), splat<double>(1));
    return count;
  }

  /// Writes one output of each chosen set's model.
  HWY_INLINE void write_output(const Vec<double>* weights, Vec<double> bias, Index output,
                               LinearModels& models) const {
    const auto* numbers = reinterpret_cast<const double*>(weights);
    const LaneValues<double> biases(bias);
    for (Index lane = 0; lane < std::ssize(chosen_); ++lane) {
      double* target = models.weights.writable(chosen_[lane]).col(output);
      for (Index j = 0; j < features_; ++j) target[j] = numbers[j * kLanes<double> + lane];
      models.biases.writable(chosen_[lane])(0, output) = biases[lane];
    }
  }

 private:
  using Sets = const TrainingSet * [kLanes<double>];

  /// There are none, or at least a vector's length. The last square of them may overlap the one before it.
  HWY_INLINE void pack_common_trials(const Sets& sets, Index count) {
    for (Index j = 0; j < features_ && count > 0; ++j) {
      LanePointers<const double> columns;
      for (Index lane = 0; lane < kLanes<double>; ++lane) columns.at[lane] = sets[lane]->features.col(j);
      pack_squares<double>(columns, 0, count, values_.row(j));
    }

    const hn::Rebind<std::int32_t, Tag<double>> narrow;
    for (Index next = 0; next < count; next += kLanes<double>) {
      const Index first = std::min(next, count - kLanes<double>);
      Vec<double> square[kLanes<double>];
      for (Index lane = 0; lane < kLanes<double>; ++lane)
        square[lane] = hn::PromoteTo(Tag<double>(), hn::LoadU(narrow, &sets[lane]->labels[first]));
      transpose<double>(square);
      for (Index i = 0; i < kLanes<double>; ++i) labels_[first + i] = square[i];
    }
  }

  HWY_INLINE void copy_further_trials(const Sets& sets, Index first) {
    for (Index i = first; i < trials_; ++i) {
      for (Index lane = 0; lane < kLanes<double>; ++lane) {
        const Table table = sets[lane]->features;
        const bool is_real = i < table.rows;
        reinterpret_cast<double*>(labels_ + i)[lane] = is_real ? sets[lane]->labels[i] : -1;
        for (Index j = 0; j < features_; ++j)
          reinterpret_cast<double*>(&values_(j, i))[lane] = is_real ? table(i, j) : 0;
      }
    }
  }

  std::span<const Index> chosen_;
  Index features_;
  int classes_;
  Index trials_ = 0;
  LaneMatrix<double> values_{};
  Vec<double>* labels_ = nullptr;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
