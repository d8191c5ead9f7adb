// Entrywise work on ordinary symmetric matrices, with consecutive entries of a row across the lanes.

#if defined(EEGSWEEP_SIMD_ENTRYWISE) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_ENTRYWISE
#undef EEGSWEEP_SIMD_ENTRYWISE
#else
#define EEGSWEEP_SIMD_ENTRYWISE
#endif

#include <algorithm>
#include <type_traits>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/packed.hpp"
#include "kernels/numerics.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Copies the lower triangle of an n × n matrix, whose rows are `stride` apart, to the upper one.
template <class T>
HWY_NOINLINE void mirror_lower(T* matrix, Index n, Index stride) {
  if (n < kLanes<T>) {
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < i; ++j) matrix[j * stride + i] = matrix[i * stride + j];
    }
    return;
  }

  // In squares, of which the last ones may overlap those before them.
  for (Index next_row = 0; next_row < n; next_row += kLanes<T>) {
    const Index i = std::min(next_row, n - kLanes<T>);
    for (Index next_col = 0; next_col <= next_row; next_col += kLanes<T>) {
      const Index j = std::min(next_col, n - kLanes<T>);
      Vec<T> square[kLanes<T>];
      for (Index k = 0; k < kLanes<T>; ++k) square[k] = hn::LoadU(Tag<T>(), matrix + (i + k) * stride + j);
      transpose<T>(square);

      for (Index k = 0; k < kLanes<T>; ++k) {
        T* target = matrix + (j + k) * stride + i;
        if (const Index lower = j + k - i + 1; lower > 0)
          square[k] = hn::IfThenElse(hn::FirstN(Tag<T>(), lower), hn::LoadU(Tag<T>(), target), square[k]);
        hn::StoreU(square[k], Tag<T>(), target);
      }
    }
  }
}

template <class T>
HWY_INLINE void scale_entries(T* entries, Index count, T factor) {
  Index e = 0;
  for (; e + kLanes<T> <= count; e += kLanes<T>)
    hn::StoreU(hn::LoadU(Tag<T>(), entries + e) * splat<T>(factor), Tag<T>(), entries + e);
  HWY_UNROLL(1)
  for (; e < count; ++e) entries[e] *= factor;
}

/// Of matrix k.
template <class T>
HWY_INLINE double trace_of(ConstBatchView matrices, Index k) {
  const T* matrix = matrices.address<T>(k);
  double trace = 0;
  for (Index i = 0; i < matrices.rows(); ++i) trace += matrix[matrices.row_start(i) + i];
  return trace;
}

/// Divides matrix k. A zero matrix stays zero.
template <class T>
HWY_INLINE void divide_by_trace(BatchView matrices, Index k) {
  const double trace = trace_of<T>(matrices, k);
  if (trace != 0) scale_entries(matrices.address<T>(k), matrices.stored_size(), static_cast<T>(1 / trace));
}

/// The sum of the squared entries, in float64: those of float32 could overflow, and the weight of shrinkage
/// rests on a small difference from it.
template <class T>
HWY_INLINE double squared_norm(const T* entries, Index count) {
  if constexpr (std::is_same_v<T, double>) {
    return dot(entries, entries, count);
  } else {
    Vec<double> sums = splat<double>(0);
    Index e = 0;
    for (; e + kLanes<double> <= count; e += kLanes<double>) {
      const Vec<double> wide =
          hn::PromoteTo(Tag<double>(), hn::LoadU(hn::Rebind<T, Tag<double>>(), entries + e));
      sums = hn::MulAdd(wide, wide, sums);
    }
    double sum = sum_of_lanes<double>(sums);
    for (; e < count; ++e) sum += static_cast<double>(entries[e]) * entries[e];
    return sum;
  }
}

/// The same of the whole symmetric matrix k. It is summed as a packed triangle, so that both layouts give the
/// same bits.
template <class T>
HWY_INLINE double squared_frobenius_norm(ConstBatchView matrices, Index k) {
  const Index n = matrices.rows();
  const T* triangle = matrices.address<T>(k);
  Scratch scratch;
  if (matrices.layout() == Layout::full) {
    T* packed = scratch.take<T>(packed_size(n));
    pack_triangle(triangle, n, n, T{1}, packed);
    triangle = packed;
  }

  double of_diagonal = 0;
  for (Index i = 0; i < n; ++i) {
    const double entry = triangle[packed_size(i) + i];
    of_diagonal += entry * entry;
  }
  return 2 * squared_norm(triangle, packed_size(n)) - of_diagonal;
}

/// Matrix k, C, becomes (1 - w) C + w (tr C / n) I, with the rule's weight w.
template <class T>
HWY_INLINE void shrink_matrix(BatchView matrices, Index k, Shrinkage shrinkage, double fourth_moment) {
  const Index n = matrices.rows();
  const double trace = trace_of<T>(matrices, k);
  const double weight = shrinkage.weight(n, trace, squared_frobenius_norm<T>(matrices, k), fourth_moment);

  T* matrix = matrices.address<T>(k);
  scale_entries(matrix, matrices.stored_size(), static_cast<T>(1 - weight));
  for (Index i = 0; i < n; ++i) matrix[matrices.row_start(i) + i] += static_cast<T>(weight * trace / n);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
