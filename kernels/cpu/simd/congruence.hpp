// Congruences W C Wᵀ, with one matrix C in each lane. The folds of a subject share their matrices, which are
// therefore packed once for all the transforms W.

#if defined(EEGSWEEP_SIMD_CONGRUENCE) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_CONGRUENCE
#undef EEGSWEEP_SIMD_CONGRUENCE
#else
#define EEGSWEEP_SIMD_CONGRUENCE
#endif

#include <algorithm>

#include "kernels/backend.hpp"
#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/cpu/simd/spectral.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// The matrices from `first` on, as many as there are lanes, and what is to become of them.
template <class T>
struct CongruenceBlock {
  ConstBatchView matrices;
  Index first;
  ConstBatchView transforms;
  ProjectionOptions options;
  /// Transform after transform.
  BatchView out;

  HWY_INLINE Index used_lanes() const { return std::min(kLanes<T>, matrices.count() - first); }
  HWY_INLINE T* target_of(Index transform) const {
    return out.address<T>(transform * matrices.count() + first);
  }

  /// May also fill some entries past the diagonal, with any numbers.
  HWY_INLINE void pack_lower_triangles(LaneMatrix<T> target) const {
    const Index n = matrices.rows();
    const auto source = lanes_from<T>(matrices, first);
    const Index least = n < kLanes<T> ? 1 : kLanes<T>;
    for (Index i = 0; i < n; ++i)
      pack<T>(source, matrices.row_start(i), std::max(i + 1, least), target.row(i));
  }

  /// The lower triangles H with half their diagonals, so that C = H + Hᵀ.
  HWY_INLINE LaneMatrix<T> pack_halves(Scratch& scratch) const {
    const Index n = matrices.rows();
    const auto half = LaneMatrix<T>::take(scratch, n, n);
    pack_lower_triangles(half);
    for (Index i = 0; i < n; ++i) half(i, i) = half(i, i) * splat<T>(0.5);
    clear_past_diagonal<T>(n, half);
    return half;
  }

  /// What divides by the sum of a diagonal whose entries are `step` apart. A zero matrix stays zero.
  static HWY_INLINE Vec<T> inverse_trace(const Vec<T>* diagonal, Index rows, Index step) {
    Vec<T> trace = diagonal[0];
    for (Index i = 1; i < rows; ++i) trace = trace + diagonal[i * step];
    return splat<T>(1) / hn::IfThenElse(hn::Eq(trace, splat<T>(0)), splat<T>(1), trace);
  }

  /// `result` has the entries of one transform's products, row after row.
  HWY_INLINE void write(Index transform, Index rows, Vec<T>* result) const {
    const Index size = rows * rows;
    if (options.to_unit_trace) {
      const Vec<T> scale = inverse_trace(result, rows, rows + 1);
      for (Index e = 0; e < size; ++e) result[e] = result[e] * scale;
    }

    T* target = target_of(transform);
    if (rows == 2 && used_lanes() == kLanes<T>)
      return hn::StoreInterleaved4(result[0], result[1], result[2], result[3], Tag<T>(), target);
    if (size >= kLanes<T>)
      return unpack<T>(result, 1, size, LanePointers<T>::spaced(target, size, used_lanes()), 0);
    const T* entries = reinterpret_cast<const T*>(result);
    for (Index lane = 0; lane < used_lanes(); ++lane) {
      for (Index e = 0; e < size; ++e) target[lane * size + e] = entries[e * kLanes<T> + lane];
    }
  }

  /// The same of the diagonal alone, given half of it.
  HWY_INLINE void write_diagonal(Index transform, Index rows, const Vec<T>* halves) const {
    const Vec<T> scale = options.to_unit_trace ? inverse_trace(halves, rows, 1) : splat<T>(2);
    T* target = target_of(transform);
    const Index lanes = used_lanes();
    if (rows == 2 && lanes == kLanes<T>)
      return hn::StoreInterleaved4(halves[0] * scale, splat<T>(0), splat<T>(0), halves[1] * scale, Tag<T>(),
                                   target);

    for (Index i = 0; i < rows; ++i) {
      const LaneValues<T> entry(halves[i] * scale);
      for (Index lane = 0; lane < lanes; ++lane) target[(lane * rows + i) * rows + i] = entry[lane];
    }
  }
};

/// So many rows of consecutive transforms make one product.
constexpr Index kFiltersAtOnce = 48;

template <class T>
HWY_INLINE void transform_small(Index rows, CongruenceBlock<T> block) {
  const Index n = block.matrices.rows();
  Scratch scratch;
  const auto packed = LaneMatrix<T>::take(scratch, n, n);
  const auto work = LaneMatrix<T>::take(scratch, rows, n);
  const LaneMatrix<T> result{scratch.take<Vec<T>>(rows * rows), rows, 1};
  block.pack_lower_triangles(packed);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < i; ++j) packed(j, i) = packed(i, j);
  }

  for (Index t = 0; t < block.transforms.count(); ++t) {
    sandwich<T>(rows, n, SharedMatrix<T>{block.transforms.template address<T>(t), n}, packed, work,
                AssignSymmetric<T>{result});
    block.write(t, rows, result.entries);
  }
}

/// W C Wᵀ is W Hᵀ Wᵀ plus its transpose, which halves the work and the reading.
template <class T>
HWY_NOINLINE void transform_large(CongruenceBlock<T> block) {
  const ConstBatchView transforms = block.transforms;
  const Index n = transforms.cols();
  const Index rows = transforms.rows();
  const Index at_once = std::max<Index>(1, kFiltersAtOnce / rows);
  Scratch scratch;
  const LaneMatrix<T> half = block.pack_halves(scratch);
  const auto work = LaneMatrix<T>::take(scratch, at_once * rows, n);
  const LaneMatrix<T> result{scratch.take<Vec<T>>(rows * rows), rows, 1};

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
    block.write(t, rows, result.entries);
  }
}

/// Takes the entries of W Hᵀ to the diagonal of W Hᵀ Wᵀ.
template <class T>
struct AddToDiagonal {
  SharedMatrix<T> filters;
  Vec<T>* diagonal;
  HWY_INLINE void operator()(Index i, Index j, Vec<T> value) const {
    diagonal[i] = hn::MulAdd(filters(i, j), value, diagonal[i]);
  }
};

/// The variance of each filter w, which is 2 wᵀ H w.
template <class T>
HWY_NOINLINE void transform_to_diagonals(CongruenceBlock<T> block) {
  const ConstBatchView transforms = block.transforms;
  const Index n = transforms.cols();
  const Index rows = transforms.rows();
  const Index at_once = std::max<Index>(1, kFiltersAtOnce / rows);
  Scratch scratch;
  const LaneMatrix<T> half = block.pack_halves(scratch);
  Vec<T>* diagonals = scratch.take<Vec<T>>(at_once * rows);

  for (Index first = 0; first < transforms.count(); first += at_once) {
    const Index count = std::min(at_once, transforms.count() - first);
    const SharedMatrix<T> filters{transforms.address<T>(first), n};
    for (Index i = 0; i < count * rows; ++i) diagonals[i] = splat<T>(0);
    multiply_large<T, Part::full_with_triangular_b>(count * rows, n, n, filters, half,
                                                    AddToDiagonal<T>{filters, diagonals});
    for (Index t = 0; t < count; ++t) block.write_diagonal(first + t, rows, diagonals + t * rows);
  }
}

template <class T>
void transform_block(const CongruenceBlock<T>& block) {
  constexpr Index kLeastForTriangles = 16;
  if (block.options.only_diagonal) return transform_to_diagonals<T>(block);
  if (block.matrices.rows() >= kLeastForTriangles) return transform_large<T>(block);

  // A literal size lets the compiler unroll the commonest small case, one pair of filters.
  if (block.transforms.rows() == 2) {
    transform_small<T>(2, block);
  } else {
    transform_small<T>(block.transforms.rows(), block);
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
