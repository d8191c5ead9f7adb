// Positive definite systems of a few unknowns. Their matrices are lower triangles, in rows `stride` apart.

#if defined(EEGSWEEP_SIMD_SMALL_SYSTEMS) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_SMALL_SYSTEMS
#undef EEGSWEEP_SIMD_SMALL_SYSTEMS
#else
#define EEGSWEEP_SIMD_SMALL_SYSTEMS
#endif

#include <utility>

#include "kernels/batch.hpp"
#include "kernels/cpu/simd/dense.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Turns row `i` into that of L D Lᵀ, given the rows above it. L is unit triangular, and 1/D takes its
/// diagonal. Returns the pivot.
HWY_INLINE double factor_row(double* matrix, Index stride, Index i) {
  double* row = matrix + i * stride;
  for (Index j = 1; j < i; ++j) row[j] -= dot(row, matrix + j * stride, j);
  double pivot = row[i];
  for (Index j = 0; j < i; ++j) {
    const double unscaled = std::exchange(row[j], row[j] * matrix[j * stride + j]);
    pivot -= unscaled * row[j];
  }
  row[i] = 1 / pivot;
  return pivot;
}

/// False if the matrix is not positive definite.
HWY_INLINE bool factor(double* matrix, Index stride, Index n) {
  for (Index i = 0; i < n; ++i) {
    if (!(factor_row(matrix, stride, i) > 0)) return false;
  }
  return true;
}

/// In place.
HWY_INLINE void solve_factored(const double* factors, Index stride, Index n, double* x) {
  for (Index i = 1; i < n; ++i) x[i] -= dot(factors + i * stride, x, i);
  for (Index i = 0; i < n; ++i) x[i] *= factors[i * stride + i];
  for (Index i = n - 1; i > 0; --i) {
    const double known = x[i];
    for (Index j = 0; j < i; ++j) x[j] -= known * factors[i * stride + j];
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
