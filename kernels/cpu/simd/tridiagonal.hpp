// Householder reduction A = Q T Qᵀ of one symmetric matrix in each lane (Golub & Van Loan, §8.3.1).
// Reflector i is I - u uᵀ on the first i coordinates; u replaces the first i entries of row i.

#if defined(EEGSWEEP_SIMD_TRIDIAGONAL) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_TRIDIAGONAL
#undef EEGSWEEP_SIMD_TRIDIAGONAL
#else
#define EEGSWEEP_SIMD_TRIDIAGONAL
#endif

#include <algorithm>

#include "kernels/batch.hpp"
#include "kernels/cpu/simd/lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Negligible beside a matrix scaled to entries of at most one, yet safe to square.
template <class T>
constexpr double kNegligible = sizeof(T) == 8 ? 1e-100 : 1e-15;

/// Turns `row` into the u that reflects it onto its last entry, and returns what that entry becomes.
template <class T>
HWY_INLINE Vec<T> make_reflector(Vec<T>* row, Index length) {
  Vec<T> squares = splat<T>(0);
  for (Index k = 0; k < length; ++k) squares = hn::MulAdd(row[k], row[k], squares);
  const Vec<T> last = row[length - 1];
  const Vec<T> norm = hn::CopySignToAbs(hn::Sqrt(squares), last);
  const Mask<T> needed = hn::Gt(squares, splat<T>(kNegligible<T> * kNegligible<T>));
  const Vec<T> scale = hn::IfThenElseZero(needed, splat<T>(1) / hn::Sqrt(hn::MulAdd(norm, last, squares)));
  row[length - 1] = last + norm;
  for (Index k = 0; k < length; ++k) row[k] = row[k] * scale;
  return hn::Neg(norm);
}

/// The update A -= u wᵀ + w uᵀ that the last reflector still owes to the leading block.
template <class T>
struct PendingUpdate {
  const Vec<T>* u;
  const Vec<T>* w;

  HWY_INLINE Vec<T> applied(Vec<T> entry, Vec<T> u_row, Vec<T> w_row, Index col) const {
    return hn::NegMulAdd(u_row, w[col], hn::NegMulAdd(w_row, u[col], entry));
  }
};

/// Applies the pending update to `Rows` rows from `first`, and adds their share of A v to `product`,
/// so that the lower triangle is read once for each reflector.
template <class T, Index Rows>
HWY_INLINE void update_and_multiply(LaneMatrix<T> a, Index first, PendingUpdate<T> update, const Vec<T>* v,
                                    Vec<T>* product) {
  Vec<T> u_row[Rows], w_row[Rows], v_row[Rows], sums[Rows];
  for (Index r = 0; r < Rows; ++r) {
    u_row[r] = update.u[first + r];
    w_row[r] = update.w[first + r];
    v_row[r] = v[first + r];
    sums[r] = splat<T>(0);
  }
  for (Index k = 0; k < first; ++k) {
    const Vec<T> u = update.u[k], w = update.w[k], v_col = v[k];
    Vec<T> column_sum = product[k];
    HWY_UNROLL(4)
    for (Index r = 0; r < Rows; ++r) {
      const Vec<T> entry = hn::NegMulAdd(u_row[r], w, hn::NegMulAdd(w_row[r], u, a.row(first + r)[k]));
      a.row(first + r)[k] = entry;
      sums[r] = hn::MulAdd(entry, v_col, sums[r]);
      column_sum = hn::MulAdd(entry, v_row[r], column_sum);
    }
    product[k] = column_sum;
  }
  HWY_UNROLL(4)
  for (Index r = 0; r < Rows; ++r) {
    HWY_UNROLL(4)
    for (Index c = 0; c <= r; ++c) {
      Vec<T>& entry = a.row(first + r)[first + c];
      entry = update.applied(entry, u_row[r], w_row[r], first + c);
      sums[r] = hn::MulAdd(entry, v_row[c], sums[r]);
      if (c < r) sums[c] = hn::MulAdd(entry, v_row[r], sums[c]);
    }
  }
  for (Index r = 0; r < Rows; ++r) product[first + r] = sums[r];
}

/// Reduces the lower triangle of `a`, for n ≥ 2. `off_diagonal[i]` couples i and i + 1. `work` has 2n
/// vectors.
template <class T>
HWY_INLINE void tridiagonalize(LaneMatrix<T> a, Index n, Vec<T>* diagonal, Vec<T>* off_diagonal,
                               Vec<T>* work) {
  Vec<T>* w = work;
  Vec<T>* product = work + n;
  for (Index k = 0; k < n; ++k) w[k] = splat<T>(0);
  PendingUpdate<T> update{w, w};
  for (Index i = n - 1; i >= 0; --i) {
    Vec<T>* row = a.row(i);
    for (Index k = 0; k <= i; ++k) row[k] = update.applied(row[k], update.u[i], update.w[i], k);
    diagonal[i] = row[i];
    if (i == 1) off_diagonal[0] = row[0];
    if (i < 2) continue;
    off_diagonal[i - 1] = make_reflector<T>(row, i);
    if (i % 2 == 1) update_and_multiply<T, 1>(a, 0, update, row, product);
    for (Index first = i % 2; first < i; first += 2)
      update_and_multiply<T, 2>(a, first, update, row, product);
    Vec<T> along = splat<T>(0);
    for (Index k = 0; k < i; ++k) along = hn::MulAdd(product[k], row[k], along);
    along = along * splat<T>(0.5);
    for (Index k = 0; k < i; ++k) w[k] = hn::NegMulAdd(along, row[k], product[k]);
    update.u = row;
  }
}

constexpr Index kPanel = 4;

/// Applies reflectors `first` to n - 1 to `kPanel` columns, whose entry (k, c) is `panel[k * kPanel + c]`.
template <class T>
HWY_INLINE void reflect_panel(LaneMatrix<T> reflectors, Index first, Index n, Vec<T>* panel) {
  if (first >= n) return;
  Vec<T> along[kPanel];
  for (Vec<T>& sum : along) sum = splat<T>(0);
  for (Index k = 0; k < first; ++k) {
    for (Index c = 0; c < kPanel; ++c)
      along[c] = hn::MulAdd(reflectors.row(first)[k], panel[k * kPanel + c], along[c]);
  }
  for (Index i = first; i < n; ++i) {
    // One walk applies this reflector and measures the columns along the next.
    const Vec<T>* u = reflectors.row(i);
    const Vec<T>* next = reflectors.row(std::min(i + 1, n - 1));
    Vec<T> along_next[kPanel];
    for (Index c = 0; c < kPanel; ++c) along_next[c] = next[i] * panel[i * kPanel + c];
    for (Index k = 0; k < i; ++k) {
      const Vec<T> u_k = u[k], next_k = next[k];
      HWY_UNROLL(4)
      for (Index c = 0; c < kPanel; ++c) {
        const Vec<T> entry = hn::NegMulAdd(along[c], u_k, panel[k * kPanel + c]);
        panel[k * kPanel + c] = entry;
        along_next[c] = hn::MulAdd(next_k, entry, along_next[c]);
      }
    }
    for (Index c = 0; c < kPanel; ++c) along[c] = along_next[c];
  }
}

/// Multiplies the reflectors out into Q. `panel` has `kPanel` n vectors.
template <class T>
HWY_INLINE void form_basis(LaneMatrix<T> reflectors, Index n, LaneMatrix<T> q, Vec<T>* panel) {
  for (Index first = 0; first < n; first += kPanel) {
    const Index width = std::min(kPanel, n - first);
    for (Index k = 0; k < n * kPanel; ++k) panel[k] = splat<T>(0);
    for (Index c = 0; c < width; ++c) panel[(first + c) * kPanel + c] = splat<T>(1);
    reflect_panel<T>(reflectors, std::max<Index>(2, first + 1), n, panel);
    for (Index k = 0; k < n; ++k) {
      for (Index c = 0; c < width; ++c) q.row(k)[first + c] = panel[k * kPanel + c];
    }
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
