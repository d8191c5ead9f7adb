// Entrywise work on ordinary symmetric matrices, with consecutive entries of a row across the lanes.

#if defined(EEGSWEEP_SIMD_ENTRYWISE) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_ENTRYWISE
#undef EEGSWEEP_SIMD_ENTRYWISE
#else
#define EEGSWEEP_SIMD_ENTRYWISE
#endif

#include <algorithm>
#include <span>
#include <type_traits>
#include <vector>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/lanes.hpp"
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

/// Adds `Count` of the members to the packed `sums`, one after the other.
template <class T, Index Count>
HWY_INLINE void add_members(const T* matrices, Index size, const int* members, std::span<const Index> places,
                            Vec<T>* sums) {
  const T* sources[Count];
  for (Index m = 0; m < Count; ++m) sources[m] = matrices + members[m] * size;
  for (std::size_t v = 0; v < places.size(); ++v) {
    Vec<T> sum = sums[v];
    HWY_UNROLL(4)
    for (Index m = 0; m < Count; ++m) sum = sum + hn::LoadU(Tag<T>(), sources[m] + places[v]);
    sums[v] = sum;
  }
}

/// Averages the vectors that start at the `places` of each member. It reads a few members at a time from
/// start to end, which the processor foresees.
template <class T>
HWY_NOINLINE void average_vectors(const T* matrices, Index size, std::span<const int> members,
                                  std::span<const Index> places, T* mean) {
  constexpr Index kAtOnce = 4;
  Scratch scratch;
  Vec<T>* sums = scratch.take<Vec<T>>(std::ssize(places));
  for (std::size_t v = 0; v < places.size(); ++v) sums[v] = splat<T>(0);

  Index done = 0;
  for (; done + kAtOnce <= std::ssize(members); done += kAtOnce)
    add_members<T, kAtOnce>(matrices, size, &members[done], places, sums);
  for (; done < std::ssize(members); ++done) add_members<T, 1>(matrices, size, &members[done], places, sums);

  const Vec<T> scale = hn::Set(Tag<T>(), 1 / static_cast<T>(members.size()));
  for (std::size_t v = 0; v < places.size(); ++v) hn::StoreU(sums[v] * scale, Tag<T>(), mean + places[v]);
}

/// For matrices that are smaller than a vector.
template <class T>
HWY_INLINE void average_entries(const T* matrices, Index size, std::span<const int> members, T* mean) {
  for (Index e = 0; e < size; ++e) {
    T sum = 0;
    for (const int member : members) sum += matrices[member * size + e];
    mean[e] = sum * (1 / static_cast<T>(members.size()));
  }
}

/// Where the vectors start that cover the lower triangle of an n × n matrix. Only the last one may overlap
/// another. The matrix must have a vector's entries.
template <class T>
std::vector<Index> vectors_of_lower_triangle(Index n) {
  std::vector<Index> places;
  Index covered = 0;
  for (Index i = 0; i < n; ++i) {
    for (Index e = std::max(covered, i * n); e <= i * n + i; e += kLanes<T>) {
      places.push_back(std::min(e, n * n - kLanes<T>));
      covered = e + kLanes<T>;
    }
  }
  return places;
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
