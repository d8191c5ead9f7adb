// Eigenvectors of one tridiagonal matrix in each lane, from its eigenvalues, by twisted factorisations
// (Parlett & Dhillon 1997). Each costs O(n), where collecting the rotations of QL costs O(n²).

#if defined(EEGSWEEP_SIMD_TRIDIAGONAL_VECTORS) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_TRIDIAGONAL_VECTORS
#undef EEGSWEEP_SIMD_TRIDIAGONAL_VECTORS
#else
#define EEGSWEEP_SIMD_TRIDIAGONAL_VECTORS
#endif

#include <limits>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/tridiagonal.hpp"
#include "kernels/numerics.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

template <class T>
class TwistedFactors {
 public:
  /// The matrix has entries of about one at most. `off_diagonal[i]` couples i and i + 1.
  HWY_INLINE TwistedFactors(Index n, const Vec<T>* diagonal, const Vec<T>* off_diagonal, Scratch& scratch)
      : n_(n),
        diagonal_(diagonal),
        off_diagonal_(off_diagonal),
        down_(scratch.take<Vec<T>>(kPanel * n)),
        up_(scratch.take<Vec<T>>(kPanel * n)) {}

  /// Writes a unit vector for each of `kPanel` eigenvalues into `panel` (see `reflect_panel`). Returns the
  /// largest residual |T z - λ z|.
  HWY_NOINLINE Vec<T> find(const Vec<T>* values, Vec<T>* panel) const {
    Vec<T> twist[kPanel], residual[kPanel], worst = splat<T>(0);
    factorize(values, panel, twist, residual);
    Vec<T> entry[kPanel], squares[kPanel];
    for (Index c = 0; c < kPanel; ++c) entry[c] = squares[c] = splat<T>(0);
    for (Index i = n_ - 1; i >= 0; --i) {
      HWY_UNROLL(4)
      for (Index c = 0; c < kPanel; ++c) {
        entry[c] = hn::IfThenElse(hn::Eq(twist[c], splat<T>(i)), splat<T>(1),
                                  unless_tiny(down_[i * kPanel + c] * entry[c], kLeastPivot * kLeastPivot));
        panel[i * kPanel + c] = entry[c];
      }
    }
    for (Index i = 0; i < n_; ++i) {
      HWY_UNROLL(4)
      for (Index c = 0; c < kPanel; ++c) {
        entry[c] = hn::IfThenElse(hn::Lt(twist[c], splat<T>(i)),
                                  unless_tiny(up_[i * kPanel + c] * entry[c], kLeastPivot * kLeastPivot),
                                  panel[i * kPanel + c]);
        const Vec<T> kept = panel[i * kPanel + c] = unless_tiny(entry[c], kLeastPivot);
        squares[c] = hn::MulAdd(kept, kept, squares[c]);
      }
    }
    for (Index c = 0; c < kPanel; ++c) {
      const Vec<T> scale = splat<T>(1) / hn::Sqrt(squares[c]);
      worst = hn::Max(worst, residual[c] * scale);
      for (Index i = 0; i < n_; ++i) panel[i * kPanel + c] = panel[i * kPanel + c] * scale;
    }
    return worst;
  }

 private:
  /// It stands in for a pivot of zero, and changes the matrix by far less than rounding does.
  static constexpr double kLeastPivot = sizeof(T) == 8 ? 1e-60 : 1e-11;

  /// Subnormal numbers are slow.
  static HWY_INLINE Vec<T> unless_tiny(Vec<T> value, double limit) {
    return hn::IfThenZeroElse(hn::Lt(hn::Abs(value), splat<T>(limit)), value);
  }
  static HWY_INLINE Vec<T> ratio(Vec<T> coupling, Vec<T> pivot) {
    return coupling /
           hn::IfThenElse(hn::Lt(hn::Abs(pivot), splat<T>(kLeastPivot)), splat<T>(kLeastPivot), pivot);
  }

  /// Eliminates from the top and from the bottom. The two meet best at the row `twist`, where the vector is
  /// large. Above it z[i] = down[i] z[i + 1], and below it z[i] = up[i] z[i - 1].
  HWY_INLINE void factorize(const Vec<T>* values, Vec<T>* pivots, Vec<T>* twist, Vec<T>* residual) const {
    Vec<T> change[kPanel];
    for (Vec<T>& value : change) value = splat<T>(0);
    for (Index i = 0; i < n_; ++i) {
      const Vec<T> coupling = i + 1 < n_ ? off_diagonal_[i] : splat<T>(0);
      HWY_UNROLL(4)
      for (Index c = 0; c < kPanel; ++c) {
        const Vec<T> pivot = pivots[i * kPanel + c] = (values[c] - diagonal_[i]) - change[c];
        change[c] = coupling * (down_[i * kPanel + c] = ratio(coupling, pivot));
      }
    }
    for (Index c = 0; c < kPanel; ++c) {
      twist[c] = change[c] = splat<T>(0);
      residual[c] = splat<T>(std::numeric_limits<T>::max());
    }
    for (Index i = n_ - 1; i >= 0; --i) {
      const Vec<T> coupling = i > 0 ? off_diagonal_[i - 1] : splat<T>(0);
      HWY_UNROLL(4)
      for (Index c = 0; c < kPanel; ++c) {
        const Vec<T> gap = hn::Abs(pivots[i * kPanel + c] - change[c]);
        twist[c] = hn::IfThenElse(hn::Lt(gap, residual[c]), splat<T>(i), twist[c]);
        residual[c] = hn::Min(gap, residual[c]);
        change[c] =
            coupling * (up_[i * kPanel + c] = ratio(coupling, (values[c] - diagonal_[i]) - change[c]));
      }
    }
  }

  Index n_;
  const Vec<T>*diagonal_, *off_diagonal_;
  Vec<T>*down_, *up_;
};

template <class T>
HWY_INLINE void sort_lanes(Index n, Vec<T>* values) {
  for (Index round = 0; round < n; ++round) {
    for (Index i = round % 2; i + 1 < n; i += 2) {
      const Vec<T> a = values[i], b = values[i + 1];
      values[i] = hn::Min(a, b);
      values[i + 1] = hn::Max(a, b);
    }
  }
}

template <class T>
HWY_INLINE Vec<T> dot_of_lanes(const Vec<T>* a, const Vec<T>* b, Index n) {
  Vec<T> sums[4] = {splat<T>(0), splat<T>(0), splat<T>(0), splat<T>(0)};
  Index i = 0;
  for (; i + 4 <= n; i += 4) {
    HWY_UNROLL(4)
    for (Index k = 0; k < 4; ++k) sums[k] = hn::MulAdd(a[i + k], b[i + k], sums[k]);
  }
  for (; i < n; ++i) sums[0] = hn::MulAdd(a[i], b[i], sums[0]);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/// Vectors found one by one overlap by about a rounding error over the gap between their eigenvalues. This
/// makes row `k` orthogonal to the earlier rows whose ascending `values` lie within `reach`, as LAPACK's
/// dstein does. Returns the lanes in which too little of it is left.
template <class T>
HWY_INLINE Mask<T> part_from_neighbours(Index n, LaneMatrix<T> rows, Index k, const Vec<T>* values,
                                        Vec<T> reach) {
  Vec<T>* row = rows.row(k);
  Vec<T> lost = splat<T>(0);
  Index j = k - 1;
  for (; j >= 0; --j) {
    const Mask<T> near = hn::Lt(values[k] - values[j], reach);
    if (hn::AllFalse(Tag<T>(), near)) break;
    const Vec<T> along = hn::IfThenElseZero(near, dot_of_lanes<T>(row, rows.row(j), n));
    for (Index i = 0; i < n; ++i) row[i] = hn::NegMulAdd(along, rows.row(j)[i], row[i]);
    lost = hn::MulAdd(along, along, lost);
  }
  const Mask<T> spoilt = hn::Not(hn::Lt(lost, splat<T>(0.75)));
  if (hn::AllTrue(Tag<T>(), hn::Lt(lost, splat<T>(kEpsilon<T> / 8)))) return spoilt;
  const Vec<T> scale = splat<T>(1) / hn::Sqrt(splat<T>(1) - hn::IfThenZeroElse(spoilt, lost));
  for (Index i = 0; i < n; ++i) row[i] = row[i] * scale;
  return spoilt;
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
