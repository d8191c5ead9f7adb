// Cholesky factors and their inverses, one matrix in each lane.

#if defined(EEGSWEEP_SIMD_CHOLESKY) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_CHOLESKY
#undef EEGSWEEP_SIMD_CHOLESKY
#else
#define EEGSWEEP_SIMD_CHOLESKY
#endif

#include <cmath>

#include "kernels/batch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Forward substitution on columns `from` to `to` of `Rows` rows of `x`, from row `first`, in place. The
/// diagonal of `factor` holds reciprocals. Rows that go together share each row of the factor.
template <class T, Index Rows>
HWY_INLINE void substitute(LaneMatrix<T> factor, LaneMatrix<T> x, Index first, Index start, Index from,
                           Index to) {
  for (Index j = from; j < to; ++j) {
    const Vec<T>* row = factor.row(j);
    Vec<T> sums[Rows];
    for (Index r = 0; r < Rows; ++r) sums[r] = x.row(first + r)[j];
    for (Index k = start; k < j; ++k) {
      HWY_UNROLL(4)
      for (Index r = 0; r < Rows; ++r) sums[r] = hn::NegMulAdd(row[k], x.row(first + r)[k], sums[r]);
    }
    for (Index r = 0; r < Rows; ++r) x.row(first + r)[j] = sums[r] * row[j];
  }
}

/// So many rows share each reading of the factor.
constexpr Index kCholeskyRows = 4;

/// Overwrites the lower triangle of C with its Cholesky factor, whose diagonal is inverted.
template <class T>
HWY_INLINE void factor_cholesky(Index n, LaneMatrix<T> c) {
  const Index singly = n % kCholeskyRows;
  for (Index i = 0; i < n; ++i) {
    const Index first = i < singly ? 0 : i - (i - singly) % kCholeskyRows;
    if (i >= singly && i == first) substitute<T, kCholeskyRows>(c, c, first, 0, 0, first);
    substitute<T, 1>(c, c, i, 0, first, i);
    Vec<T> pivot = c(i, i);
    for (Index k = 0; k < i; ++k) pivot = hn::NegMulAdd(c.row(i)[k], c.row(i)[k], pivot);
    c(i, i) = splat<T>(1) / hn::Sqrt(pivot);
  }
}

/// The lanes in which `factor_cholesky` met only positive pivots. A failure spreads to the last one.
template <class T>
HWY_INLINE Mask<T> has_cholesky_factor(Index n, LaneMatrix<T> factor) {
  const Vec<T> last = factor(n - 1, n - 1);
  return hn::And(hn::Gt(last, splat<T>(0)), hn::Lt(last, splat<T>(HUGE_VAL)));
}

/// x becomes C⁻¹ x, given the result of `factor_cholesky`.
template <class T>
HWY_INLINE void solve_by_cholesky(Index n, LaneMatrix<T> factor, Vec<T>* x) {
  substitute<T, 1>(factor, {x, n, 1}, 0, 0, 0, n);
  for (Index i = n - 1; i >= 0; --i) {
    const Vec<T> known = x[i] * factor(i, i);
    for (Index j = 0; j < i; ++j) x[j] = hn::NegMulAdd(known, factor(i, j), x[j]);
    x[i] = known;
  }
}

/// `factor_cholesky`, and it writes L⁻ᵀ to `upper`. That holds a NaN or an infinity unless C is positive
/// definite.
template <class T>
HWY_NOINLINE void invert_cholesky_factor(Index n, LaneMatrix<T> c, LaneMatrix<T> upper) {
  factor_cholesky<T>(n, c);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) upper.row(i)[j] = splat<T>(i == j ? 1 : 0);
  }

  const Index singly = n % kCholeskyRows;
  for (Index i = 0; i < n - singly; i += kCholeskyRows) substitute<T, kCholeskyRows>(c, upper, i, i, i, n);
  for (Index i = n - singly; i < n; ++i) substitute<T, 1>(c, upper, i, i, i, n);
}

/// Hands `store` the lower triangle of C⁻¹, which is NaN unless C is positive definite.
template <class T, class Store>
HWY_INLINE void invert(Index n, LaneMatrix<T> c, LaneMatrix<T> lower, LaneMatrix<T> upper, Store store) {
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j <= i; ++j) lower(i, j) = c(i, j);
  }
  invert_cholesky_factor<T>(n, lower, upper);
  multiply<T, Part::lower>(n, n, n, upper, upper, store);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
