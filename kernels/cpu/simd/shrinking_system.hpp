// L D Lᵀ of a positive semi-definite matrix plus a ridge, from which rows can be struck out. The entries of a
// column lie across the lanes.

#if defined(EEGSWEEP_SIMD_SHRINKING_SYSTEM) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_SHRINKING_SYSTEM
#undef EEGSWEEP_SIMD_SHRINKING_SYSTEM
#else
#define EEGSWEEP_SIMD_SHRINKING_SYSTEM
#endif

#include <algorithm>

#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class ShrinkingSystem {
 public:
  HWY_INLINE ShrinkingSystem(Index order, Scratch& scratch)
      : order_(order),
        padded_(ceil_div(order, kWidth) * kWidth),
        stride_((ceil_div(order, kWidth) | 1) * kWidth),
        columns_(scratch.take<double>(stride_ * order)),
        pivots_(scratch.take<double>(order)),
        work_(scratch.take<double>(padded_)) {}

  /// The length that a vector needs. Its entries past the order must be zeros.
  HWY_INLINE Index padded() const { return padded_; }

  /// `entry(i, j)` gives the lower triangle. No pivot falls below the `ridge`, which is added to the
  /// diagonal.
  template <class Entry>
  HWY_INLINE void factor(Entry entry, double ridge) {
    for (Index j = 0; j < order_; ++j) {
      double* own = column(j);
      std::fill(own + start_of(j), own + j, 0.0);
      for (Index i = j; i < order_; ++i) own[i] = entry(i, j);
      std::fill(own + order_, own + padded_, 0.0);

      for (Index k = 0; k < j; ++k) work_[k] = column(k)[j] * pivots_[k];
      Index i = start_of(j);
      for (; i + 4 * kWidth <= padded_; i += 4 * kWidth) subtract_earlier<4>(j, i);
      for (; i < padded_; i += kWidth) subtract_earlier<1>(j, i);

      // Only the entries below the diagonal are kept, so that whole vectors can be used.
      pivots_[j] = std::max(own[j] + ridge, ridge);
      const Vec<double> inverse = splat<double>(1 / pivots_[j]);
      put(hn::IfThenZeroElse(hn::FirstN(Tag<double>(), j + 1 - start_of(j)), at(own + start_of(j)) * inverse),
          own + start_of(j));
      for (i = start_of(j) + kWidth; i < padded_; i += kWidth) put(at(own + i) * inverse, own + i);
    }
  }

  /// In place. A row that is struck out needs a zero, and keeps it.
  HWY_INLINE void solve(double* x) const {
    for (Index j = 0; j < order_; ++j) {
      const Vec<double> known = splat<double>(x[j]);
      for (Index i = start_of(j); i < padded_; i += kWidth)
        put(hn::NegMulAdd(known, at(column(j) + i), at(x + i)), x + i);
    }

    for (Index j = order_ - 1; j >= 0; --j) {
      Vec<double> sum = splat<double>(0);
      for (Index i = padded_ - kWidth; i >= start_of(j); i -= kWidth)
        sum = hn::MulAdd(at(column(j) + i), at(x + i), sum);
      x[j] = x[j] / pivots_[j] - sum_of_lanes<double>(sum);
    }
  }

  /// Takes out a row and its column, by an update of rank one to the later ones (Gill et al. 1974).
  HWY_INLINE void strike_out(Index row) {
    std::copy(column(row) + start_of(row), column(row) + padded_, work_ + start_of(row));
    std::fill(column(row) + start_of(row), column(row) + padded_, 0.0);
    for (Index j = 0; j < row; ++j) column(j)[row] = 0;

    double weight = std::exchange(pivots_[row], 1);
    for (Index j = row + 1; j < order_; ++j) {
      const double entry = work_[j];
      if (entry == 0) continue;
      const double pivot = pivots_[j] + weight * entry * entry;
      const double share = weight / pivot;
      weight = share * std::exchange(pivots_[j], pivot);

      // The entries up to the diagonal must stay zeros.
      work_[j] = 0;
      for (Index i = start_of(j); i < padded_; i += kWidth) {
        const Vec<double> rest = hn::NegMulAdd(splat<double>(entry), at(column(j) + i), at(work_ + i));
        put(rest, work_ + i);
        put(hn::MulAdd(splat<double>(share * entry), rest, at(column(j) + i)), column(j) + i);
      }
    }
  }

 private:
  static constexpr Index kWidth = kLanes<double>;

  static HWY_INLINE Vec<double> at(const double* aligned) { return hn::Load(Tag<double>(), aligned); }
  static HWY_INLINE void put(Vec<double> values, double* aligned) {
    hn::Store(values, Tag<double>(), aligned);
  }
  /// Of the vector that has the diagonal entry.
  static HWY_INLINE Index start_of(Index j) { return j / kWidth * kWidth; }
  HWY_INLINE double* column(Index j) const { return columns_ + j * stride_; }

  /// From some vectors of column j, where `work_` has row j of L D.
  template <Index Vectors>
  HWY_INLINE void subtract_earlier(Index j, Index first_row) {
    Vec<double> sums[Vectors];
    for (Index v = 0; v < Vectors; ++v) sums[v] = at(column(j) + first_row + v * kWidth);
    for (Index k = 0; k < j; ++k) {
      HWY_UNROLL(4)
      for (Index v = 0; v < Vectors; ++v)
        sums[v] = hn::NegMulAdd(splat<double>(work_[k]), at(column(k) + first_row + v * kWidth), sums[v]);
    }
    for (Index v = 0; v < Vectors; ++v) put(sums[v], column(j) + first_row + v * kWidth);
  }

  Index order_;
  Index padded_;
  /// An odd number of vectors spreads a row over the cache sets.
  Index stride_;
  /// Of L, without its diagonal of ones.
  double* columns_;
  double* pivots_;
  double* work_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
