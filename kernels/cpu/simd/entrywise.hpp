// Entrywise work on ordinary symmetric matrices, with consecutive entries of a row across the lanes.

#if defined(EEGSWEEP_SIMD_ENTRYWISE) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_ENTRYWISE
#undef EEGSWEEP_SIMD_ENTRYWISE
#else
#define EEGSWEEP_SIMD_ENTRYWISE
#endif

#include <algorithm>
#include <span>

#include "kernels/batch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/groups.hpp"
#include "kernels/numerics.hpp"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Copies the lower triangle of an n × n matrix to the upper one.
template <class T>
HWY_NOINLINE void mirror_lower(T* matrix, Index n) {
  if (n < kLanes<T>) {
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < i; ++j) matrix[j * n + i] = matrix[i * n + j];
    }
    return;
  }

  // In squares, of which the last ones may overlap those before them.
  for (Index next_row = 0; next_row < n; next_row += kLanes<T>) {
    const Index i = std::min(next_row, n - kLanes<T>);
    for (Index next_col = 0; next_col <= next_row; next_col += kLanes<T>) {
      const Index j = std::min(next_col, n - kLanes<T>);
      Vec<T> square[kLanes<T>];
      for (Index k = 0; k < kLanes<T>; ++k) square[k] = hn::LoadU(Tag<T>(), matrix + (i + k) * n + j);
      transpose<T>(square);

      for (Index k = 0; k < kLanes<T>; ++k) {
        T* target = matrix + (j + k) * n + i;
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

template <class T>
HWY_INLINE double trace_of(const T* matrix, Index n) {
  double trace = 0;
  for (Index i = 0; i < n; ++i) trace += matrix[i * n + i];
  return trace;
}

/// A zero matrix stays zero.
template <class T>
HWY_INLINE void divide_by_trace(T* matrix, Index n) {
  const double trace = trace_of(matrix, n);
  if (trace != 0) scale_entries(matrix, n * n, static_cast<T>(1 / trace));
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

/// C becomes (1 - w) C + w (tr C / n) I, with the rule's weight w.
template <class T>
HWY_INLINE void shrink_matrix(T* matrix, Index n, Shrinkage shrinkage, double fourth_moment) {
  const double trace = trace_of(matrix, n);
  const double weight = shrinkage.weight(n, trace, squared_norm(matrix, n * n), fourth_moment);
  scale_entries(matrix, n * n, static_cast<T>(1 - weight));
  for (Index i = 0; i < n; ++i) matrix[i * n + i] += static_cast<T>(weight * trace / n);
}

/// Averages some `elements` in each of the groups `some`. A short stretch of all matrices stays in the cache
/// while every fold reads it. Meanwhile it fetches the stretch that lies `ahead`, since the processor
/// does not foresee so many.
template <class T>
void average_elements(ConstBatchView matrices, const Groups& groups, Range some, Range elements, Index ahead,
                      BatchView means) {
  const Index size = matrices.shape().matrix_size();
  const Index last = elements.first + elements.count;
  for (Index g = some.first; g < some.first + some.count; ++g) {
    const std::span<const int> members = groups.positions(g);
    const T* all = matrices.address<T>(groups.base(g));
    const T scale = 1 / static_cast<T>(members.size());
    T* mean = means.address<T>(g);

    Index e = elements.first;
    for (; e < last && elements.count >= kLanes<T>; e += 4 * kLanes<T>) {
      // The last vectors may overlap.
      Index places[4];
      Vec<T> sums[4];
      for (Index v = 0; v < 4; ++v) {
        places[v] = std::min(e + v * kLanes<T>, last - kLanes<T>);
        sums[v] = splat<T>(0);
      }
      const bool fetches = last + ahead <= size && g < some.first + 2;
      for (const int member : members) {
        const T* values = all + member * size;
        for (Index v = 0; v < 4; ++v) sums[v] = sums[v] + hn::LoadU(Tag<T>(), values + places[v]);
        for (Index v = 0; fetches && v < 4; ++v) hwy::Prefetch(values + places[v] + ahead);
      }
      for (Index v = 0; v < 4; ++v) hn::StoreU(sums[v] * splat<T>(scale), Tag<T>(), mean + places[v]);
    }

    for (; e < last; ++e) {
      T sum = 0;
      for (const int member : members) sum += all[member * size + e];
      mean[e] = sum * scale;
    }
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
