// Linear maps of many matrices: congruences and arithmetic means.

#if defined(EEGSWEEP_SIMD_CONGRUENCE) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_CONGRUENCE
#undef EEGSWEEP_SIMD_CONGRUENCE
#else
#define EEGSWEEP_SIMD_CONGRUENCE
#endif

#include <algorithm>
#include <span>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/cpu/simd/spectral.hpp"
#include "kernels/groups.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Applies every transform to the matrices from `first`, as many as there are lanes. The folds of
/// one subject share their matrices, which are therefore packed once.
template <class T>
HWY_INLINE void transform_lanes(Index rows, Index n, ConstBatchView matrices, Index first,
                                ConstBatchView transforms, BatchView out) {
  Scratch scratch;
  const auto packed = LaneMatrix<T>::take(scratch, n, n);
  const auto work = LaneMatrix<T>::take(scratch, rows, n);
  const LaneMatrix<T> result{scratch.take<Vec<T>>(rows * rows), rows, 1};
  pack_matrix<T>(lanes_from<T>(matrices, first), n, packed);
  for (Index t = 0; t < transforms.count(); ++t) {
    sandwich<T>(rows, n, SharedMatrix<T>{transforms.address<T>(t), n}, packed, work,
                AssignSymmetric<T>{result});
    T* target = out.address<T>(t * matrices.count() + first);
    unpack<T>(result.entries, 1, rows * rows,
              LanePointers<T>::spaced(target, rows * rows, matrices.count() - first), 0);
  }
}

/// The same for larger matrices. With H the lower triangle of C and half its diagonal, W C Wᵀ is W Hᵀ Wᵀ plus
/// its transpose, which halves the work and the reading. Several transforms make one product.
template <class T>
HWY_NOINLINE void transform_triangles(ConstBatchView matrices, Index first, ConstBatchView transforms,
                                      BatchView out) {
  constexpr Index kRowsAtOnce = 48;
  const Index n = matrices.rows(), rows = transforms.rows(), at_once = std::max<Index>(1, kRowsAtOnce / rows);
  Scratch scratch;
  const auto half = LaneMatrix<T>::take(scratch, n, n),
             work = LaneMatrix<T>::take(scratch, at_once * rows, n);
  const LaneMatrix<T> result{scratch.take<Vec<T>>(rows * rows), rows, 1};
  pack_lower<T>(lanes_from<T>(matrices, first), n, half);
  clear_past_diagonal<T>(n, half);
  for (Index i = 0; i < n; ++i) half(i, i) = half(i, i) * splat<T>(0.5);
  for (Index t = 0; t < transforms.count(); ++t) {
    const SharedMatrix<T> transform{transforms.address<T>(t), n};
    if (t % at_once == 0) {
      multiply_large<T, Part::full_with_triangular_b>(std::min(at_once, transforms.count() - t) * rows, n, n,
                                                      transform, half, Assign<T>{work});
    }
    const LaneMatrix<T> own{work.row(t % at_once * rows), work.row_step, 1};
    multiply<T, Part::full>(rows, rows, n, transform, own, Assign<T>{result});
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j <= i; ++j) AssignSymmetric<T>{result}(i, j, result(i, j) + result(j, i));
    }
    T* target = out.address<T>(t * matrices.count() + first);
    unpack<T>(result.entries, 1, rows * rows,
              LanePointers<T>::spaced(target, rows * rows, matrices.count() - first), 0);
  }
}

template <class T>
void transform_block(ConstBatchView matrices, Index first, ConstBatchView transforms, BatchView out) {
  constexpr Index kLeastForTriangles = 16;
  if (matrices.rows() >= kLeastForTriangles) return transform_triangles<T>(matrices, first, transforms, out);
  // A literal size lets the compiler unroll the commonest small case, one pair of filters.
  if (transforms.rows() == 2) {
    transform_lanes<T>(2, matrices.rows(), matrices, first, transforms, out);
  } else {
    transform_lanes<T>(transforms.rows(), matrices.rows(), matrices, first, transforms, out);
  }
}

/// Averages elements `first` to `last` of each group. A short stretch of all matrices stays in the
/// cache while every fold reads it.
template <class T>
void average_elements(ConstBatchView matrices, const Groups& groups, Index first, Index last,
                      BatchView means) {
  for (Index g = 0; g < groups.size(); ++g) {
    const std::span<const int> members = groups.positions(g);
    const T* all = matrices.address<T>(groups.base(g));
    const Index size = matrices.shape().matrix_size();
    const T scale = 1 / static_cast<T>(members.size());
    T* mean = means.address<T>(g);
    Index e = first;
    for (; e < last && last - first >= kLanes<T>; e += 4 * kLanes<T>) {
      // The last vectors may overlap.
      Index places[4];
      Vec<T> sums[4];
      for (Index v = 0; v < 4; ++v) {
        places[v] = std::min(e + v * kLanes<T>, last - kLanes<T>);
        sums[v] = splat<T>(0);
      }
      for (const int member : members) {
        const T* values = all + member * size;
        for (Index v = 0; v < 4; ++v) sums[v] = sums[v] + hn::LoadU(Tag<T>(), values + places[v]);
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
