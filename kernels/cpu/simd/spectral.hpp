// Sorted eigendecompositions and matrix functions, on top of the eigensolver.

#if defined(EEGSWEEP_SIMD_SPECTRAL) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_SPECTRAL
#undef EEGSWEEP_SIMD_SPECTRAL
#else
#define EEGSWEEP_SIMD_SPECTRAL
#endif

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/eigensolver.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Flags lanes that are not numerically positive definite, and gives them eigenvalues of one.
template <class T>
HWY_INLINE void require_positive(Index n, Vec<T>* values, LaneStatus<T>& status) {
  Vec<T> least = values[0], greatest = values[0];
  for (Index i = 1; i < n; ++i) {
    least = hn::Min(least, values[i]);
    greatest = hn::Max(greatest, values[i]);
  }
  const Mask<T> singular = hn::Le(least, greatest * splat<T>(rank_tolerance<T>(n)));
  status.flag(singular, Status::singular);
  for (Index i = 0; i < n; ++i) values[i] = hn::IfThenElse(singular, splat<T>(1), values[i]);
}

template <class T>
HWY_INLINE void apply_to_values(MatrixFunction function, Index n, Vec<T>* values, LaneStatus<T>& status) {
  if (function != MatrixFunction::exp) require_positive<T>(n, values, status);
  for (Index i = 0; i < n; ++i) {
    if (function == MatrixFunction::log) values[i] = hn::Log(Tag<T>(), values[i]);
    if (function == MatrixFunction::sqrt) values[i] = hn::Sqrt(values[i]);
    if (function == MatrixFunction::inverse_sqrt) values[i] = splat<T>(1) / hn::Sqrt(values[i]);
    if (function == MatrixFunction::exp) {
      const Vec<T> limit = splat<T>(std::log(std::numeric_limits<T>::max()) - 4);
      status.flag(hn::Gt(values[i], limit), Status::not_finite);
      values[i] = hn::Exp(Tag<T>(), hn::Min(values[i], limit));
    }
  }
}

inline void logarithms_of(std::span<double> values, double floor) {
  transform_values(values, [floor](Vec<double> given) HWY_ATTR {
    const Vec<double> x = hn::IfThenElse(hn::Lt(given, splat<double>(floor)), splat<double>(floor), given);
    const Mask<double> usable = hn::And(hn::Ge(x, splat<double>(std::numeric_limits<double>::min())),
                                        hn::Lt(x, splat<double>(HUGE_VAL)));
    return hn::IfThenElse(usable, hn::Log(Tag<double>(), x), splat<double>(NAN));
  });
}

/// How many of a lane's values come before its kth in ascending order.
template <class T>
HWY_INLINE Vec<T> place_among(Index n, const Vec<T>* values, Index k) {
  Vec<T> below = splat<T>(0);
  for (Index j = 0; j < k; ++j) below = below + hn::IfThenElseZero(hn::Le(values[j], values[k]), splat<T>(1));
  for (Index j = k + 1; j < n; ++j)
    below = below + hn::IfThenElseZero(hn::Lt(values[j], values[k]), splat<T>(1));
  return below;
}

/// Writes each lane's values in ascending or descending order, and the matching columns as rows.
template <class T>
HWY_INLINE void unpack_sorted(Index n, const Vec<T>* values, LaneMatrix<T> columns, bool descending,
                              const LanePointers<T>& out_values, const LanePointers<T>& out_rows) {
  for (Index k = 0; k < n; ++k) {
    const Vec<T> below = place_among<T>(n, values, k);
    const LaneValues<T> places(descending ? splat<T>(n - 1) - below : below);
    const LaneValues<T> value(values[k]);
    LanePointers<T> row;
    for (Index lane = 0; lane < kLanes<T>; ++lane) {
      const auto place = static_cast<Index>(places[lane]);
      out_values.at[lane][place] = value[lane];
      row.at[lane] = out_rows.at[lane] + place * n;
    }
    unpack<T>(&columns(0, k), columns.row_step, n, row, 0);
  }
}

/// Lanes for the matrices of `batch` from `first` on.
template <class T, class Byte>
HWY_INLINE auto lanes_from(BasicBatchView<Byte> batch, Index first) {
  using Element = std::remove_pointer_t<decltype(batch.template address<T>())>;
  return LanePointers<Element>::spaced(batch.template address<T>(first), batch.stored_size(),
                                       batch.count() - first);
}

template <class T>
void eigendecompose_all(ConstBatchView matrices, BatchView out_values, BatchView out_vectors,
                        Status* statuses) {
  const Index n = matrices.rows();
  Scratch scratch;
  Eigensolver<T> solver(n, scratch);
  Vec<T>* values = scratch.take<Vec<T>>(n);
  const auto vectors = LaneMatrix<T>::take(scratch, n, n);
  for (Index first = 0; first < matrices.count(); first += kLanes<T>) {
    pack_lower<T>(lanes_from<T>(matrices, first), n, solver.input());
    solver.solve(n, values, vectors).store(statuses + first, matrices.count() - first);
    unpack_sorted<T>(n, values, vectors, false, lanes_from<T>(out_values, first),
                     lanes_from<T>(out_vectors, first));
  }
}

template <class T>
void apply_to_all(MatrixFunction function, ConstBatchView matrices, BatchView out, Status* statuses) {
  const Index n = matrices.rows();
  Scratch scratch;
  Eigensolver<T> solver(n, scratch);
  Vec<T>* values = scratch.take<Vec<T>>(n);
  const auto vectors = LaneMatrix<T>::take(scratch, n, n);
  const auto work = LaneMatrix<T>::take(scratch, n, n);
  for (Index first = 0; first < matrices.count(); first += kLanes<T>) {
    pack_lower<T>(lanes_from<T>(matrices, first), n, solver.input());
    LaneStatus<T> status = solver.solve(n, values, vectors);
    apply_to_values<T>(function, n, values, status);
    status.store(statuses + first, matrices.count() - first);
    recompose<T>(n, vectors, values, work, AssignSymmetric<T>{solver.input()});
    unpack_matrix<T>(solver.input(), n, lanes_from<T>(out, first));
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
