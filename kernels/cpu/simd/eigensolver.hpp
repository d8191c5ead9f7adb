// Symmetric eigendecomposition, one matrix in each lane: Householder reduction, then QL sweeps with
// Wilkinson's shift (Bowdler et al. 1968). Each lane deflates at its own pace, and a lane that has
// nothing to do is rotated by the identity, so no result depends on the other lanes. The eigenvectors of all
// but small matrices come from their eigenvalues, and from the rotations only where that fails.

#if defined(EEGSWEEP_SIMD_EIGENSOLVER) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_EIGENSOLVER
#undef EEGSWEEP_SIMD_EIGENSOLVER
#else
#define EEGSWEEP_SIMD_EIGENSOLVER
#endif

#include <algorithm>
#include <limits>
#include <utility>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/tridiagonal.hpp"
#include "kernels/cpu/simd/tridiagonal_vectors.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

template <class T>
class Eigensolver {
 public:
  HWY_INLINE Eigensolver(Index n, Scratch& scratch)
      : input_(LaneMatrix<T>::take(scratch, n, n)),
        off_diagonal_(scratch.take<Vec<T>>(n)),
        work_(scratch.take<Vec<T>>(kPanel * n)),
        rotations_(scratch.take<Rotation>(kSweepsPerFlush * n)) {}

  /// Its lower triangle is the matrix to solve. Solving overwrites it.
  HWY_INLINE LaneMatrix<T> input() const { return input_; }

  /// Eigenvalues in no order, and eigenvectors in the columns of `vectors` unless that has no entries.
  HWY_INLINE LaneStatus<T> solve(Index n, Vec<T>* values, LaneMatrix<T> vectors) {
    LaneStatus<T> status;
    const Vec<T> scale = scale_input(n, status);
    if (n == 1) {
      values[0] = input_(0, 0);
      if (vectors.entries != nullptr) vectors(0, 0) = splat<T>(1);
    } else if (n == 2) {
      solve_by_one_rotation(values, vectors);
    } else {
      reduce(n, values);
      const bool twists = n >= kLeastForTwisting && vectors.entries != nullptr;
      status.flag(twists ? solve_by_twisting(n, values, vectors) : solve_by_sweeps(n, values, vectors),
                  Status::not_converged);
    }
    for (Index i = 0; i < n; ++i) values[i] = values[i] * scale;
    return status;
  }

  /// Eigenvalues alone, for n ≥ 2. It keeps its rotations on `record`, so that `find_vectors` can later
  /// give a few eigenvectors at a cost of n² each.
  HWY_INLINE LaneStatus<T> solve_for_values(Index n, Vec<T>* values, Scratch& record) {
    LaneStatus<T> status;
    const Vec<T> scale = scale_input(n, status);
    last_sweep_ = nullptr;
    reduce(n, values);
    status.flag(solve_by_sweeps(n, values, {}, &record), Status::not_converged);
    for (Index i = 0; i < n; ++i) values[i] = values[i] * scale;
    return status;
  }

  /// Each column of `panel` (see `reflect_panel`) has a one at the index of an eigenvalue, and becomes its
  /// eigenvector.
  HWY_NOINLINE void find_vectors(Index n, Vec<T>* panel) const {
    for (const PastSweep* sweep = last_sweep_; sweep != nullptr; sweep = sweep->earlier) {
      Vec<T> carried[kPanel];
      for (Index c = 0; c < kPanel; ++c) carried[c] = panel[sweep->top * kPanel + c];
      for (Index i = sweep->top; i < n - 1; ++i) {
        const Rotation turn = sweep->rotations[i - sweep->top];
        HWY_UNROLL(4)
        for (Index c = 0; c < kPanel; ++c) {
          const Vec<T> entry = panel[(i + 1) * kPanel + c];
          panel[i * kPanel + c] = hn::MulAdd(turn.cos, carried[c], turn.sin * entry);
          carried[c] = hn::NegMulAdd(turn.sin, carried[c], turn.cos * entry);
        }
      }
      for (Index c = 0; c < kPanel; ++c) panel[(n - 1) * kPanel + c] = carried[c];
    }
    reflect_panel<T>(input_, 2, n, panel);
  }

 private:
  static constexpr Index kLeastForTwisting = 16;
  static constexpr Index kSweepsPerFlush = 16;
  static constexpr Index kMaxSweepsPerValue = 30;

  struct Rotation {
    Vec<T> cos, sin;
  };
  struct PastSweep {
    const PastSweep* earlier;
    Index top;
    Rotation* rotations;
  };
  /// What each lane does in the next sweep.
  struct Sweep {
    /// The first row that is not yet deflated; n - 1 in a lane that is finished.
    Vec<T> top;
    Vec<T> shift;
  };

  /// Divides the input by its largest magnitude, which it returns, and zeroes lanes that are not finite.
  HWY_INLINE Vec<T> scale_input(Index n, LaneStatus<T>& status) {
    Vec<T> largest = splat<T>(std::numeric_limits<T>::min());
    Vec<T> poison = splat<T>(0);
    for (Index i = 0; i < n; ++i) {
      Vec<T> row_poison = splat<T>(0);
      for (Index j = 0; j <= i; ++j) {
        largest = hn::Max(largest, hn::Abs(input_.row(i)[j]));
        row_poison = hn::Or(row_poison, input_.row(i)[j] * splat<T>(0));
      }
      poison = poison + row_poison;
    }
    const Mask<T> finite = hn::Eq(poison, splat<T>(0));
    status.flag(hn::Not(finite), Status::not_finite);
    const Vec<T> inverse = splat<T>(1) / largest;
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j <= i; ++j)
        input_.row(i)[j] = hn::IfThenElseZero(finite, input_.row(i)[j] * inverse);
    }
    return hn::IfThenElseZero(finite, largest);
  }

  /// The smaller tangent of the angle that makes [[a, b], [b, c]] diagonal, with a - t b in a's place.
  static HWY_INLINE Vec<T> jacobi_tangent(Vec<T> a, Vec<T> b, Vec<T> c) {
    const Vec<T> half_gap = (c - a) * splat<T>(0.5);
    const Vec<T> radius = hn::Sqrt(hn::MulAdd(half_gap, half_gap, b * b)) + splat<T>(kNegligible<T>);
    return b / (half_gap + hn::CopySignToAbs(radius, half_gap));
  }

  HWY_INLINE void solve_by_one_rotation(Vec<T>* values, LaneMatrix<T> vectors) const {
    const Vec<T> a = input_(0, 0), b = input_(1, 0), c = input_(1, 1);
    const Vec<T> tangent = jacobi_tangent(a, b, c);
    values[0] = hn::NegMulAdd(tangent, b, a);
    values[1] = hn::MulAdd(tangent, b, c);
    if (vectors.entries == nullptr) return;
    const Vec<T> cos = splat<T>(1) / hn::Sqrt(hn::MulAdd(tangent, tangent, splat<T>(1)));
    vectors(0, 0) = vectors(1, 1) = cos;
    vectors(0, 1) = tangent * cos;
    vectors(1, 0) = hn::Neg(tangent * cos);
  }

  HWY_NOINLINE void reduce(Index n, Vec<T>* diagonal) {
    tridiagonalize<T>(input_, n, diagonal, off_diagonal_, work_);
  }

  /// Of the reduced matrix, as `solve_by_sweeps`.
  HWY_NOINLINE Mask<T> solve_by_twisting(Index n, Vec<T>* values, LaneMatrix<T> vectors) {
    Scratch scratch;
    Vec<T>*diagonal = scratch.take<Vec<T>>(n), *off_diagonal = scratch.take<Vec<T>>(n);
    std::copy_n(values, n, diagonal);
    std::copy_n(off_diagonal_, n - 1, off_diagonal);
    const Mask<T> unfinished = solve_by_sweeps(n, values, {});
    sort_lanes<T>(n, values);
    const Vec<T> norm = hn::Max(hn::Abs(values[0]), hn::Abs(values[n - 1]));
    Vec<T> reach = norm * splat<T>(0.5 / n);
    const TwistedFactors<T> factors(n, diagonal, off_diagonal, scratch);
    Mask<T> failed = unfinished;
    for (Index first = 0; first < n; first += kPanel) {
      Vec<T> own[kPanel];
      for (Index c = 0; c < kPanel; ++c) own[c] = values[std::min(first + c, n - 1)];
      const Vec<T> residual = factors.find(own, work_);
      failed = hn::Or(failed, hn::Not(hn::Lt(residual, norm * splat<T>(4 * n * kEpsilon<T>))));
      // Two vectors overlap by less than their residuals over their gap, which may be some n rounding errors.
      reach = hn::Max(reach, residual * splat<T>(1 / (4 * n * kEpsilon<T>)));
      reflect_panel<T>(input_, 2, n, work_);
      for (Index k = first; k < std::min(first + kPanel, n); ++k) {
        for (Index i = 0; i < n; ++i) vectors.row(k)[i] = work_[i * kPanel + k - first];
        failed = hn::Or(failed, part_from_neighbours<T>(n, vectors, k, values, reach));
      }
    }
    transpose_lanes<T>(n, vectors);
    if (hn::AllFalse(Tag<T>(), failed)) return unfinished;

    const auto rotated = LaneMatrix<T>::take(scratch, n, n);
    std::copy_n(off_diagonal, n - 1, off_diagonal_);
    solve_by_sweeps(n, diagonal, rotated);
    for (Index i = 0; i < n; ++i) {
      values[i] = hn::IfThenElse(failed, diagonal[i], values[i]);
      for (Index k = 0; k < n; ++k) vectors(i, k) = hn::IfThenElse(failed, rotated(i, k), vectors(i, k));
    }
    return unfinished;
  }

  /// Of the reduced matrix. Returns the lanes that did not converge.
  HWY_NOINLINE Mask<T> solve_by_sweeps(Index n, Vec<T>* diagonal, LaneMatrix<T> vectors,
                                       Scratch* record = nullptr) {
    if (vectors.entries != nullptr) form_basis<T>(input_, n, vectors, work_);
    Sweep sweep{splat<T>(0), splat<T>(0)};
    Index highest = 0;
    Index tops[kSweepsPerFlush];
    Index pending = 0;
    for (Index count = 0; count < kMaxSweepsPerValue * n; ++count) {
      highest = plan_sweep(n, diagonal, highest, sweep);
      if (highest == n - 1) break;
      Rotation* rotations = rotations_ + pending * n + highest;
      if (record != nullptr) {
        rotations = record->take<Rotation>(n - highest);
        last_sweep_ = new (record->take<PastSweep>(1)) PastSweep{last_sweep_, highest, rotations};
      }
      run_sweep(n, diagonal, highest, sweep, rotations);
      if (vectors.entries == nullptr) continue;
      tops[pending++] = highest;
      if (pending == kSweepsPerFlush) rotate(n, vectors, tops, std::exchange(pending, 0));
    }
    if (pending > 0) rotate(n, vectors, tops, pending);
    return hn::Lt(sweep.top, splat<T>(n - 1));
  }

  /// Moves each lane's top past what has deflated, finds its shift, and returns the least top.
  HWY_INLINE Index plan_sweep(Index n, const Vec<T>* diagonal, Index highest, Sweep& sweep) const {
    Vec<T> a = splat<T>(0), b = splat<T>(0), c = splat<T>(0);
    for (Index i = highest; i < n - 1; ++i) {
      const Vec<T> row = splat<T>(i);
      const Mask<T> here = hn::Eq(sweep.top, row);
      const Vec<T> size = hn::Abs(diagonal[i]) + hn::Abs(diagonal[i + 1]) + splat<T>(kEpsilon<T>);
      const Mask<T> deflated = hn::Le(hn::Abs(off_diagonal_[i]), size * splat<T>(kEpsilon<T> / 2));
      sweep.top = hn::IfThenElse(hn::And(here, deflated), splat<T>(i + 1), sweep.top);
      a = hn::IfThenElse(here, diagonal[i], a);
      b = hn::IfThenElse(here, off_diagonal_[i], b);
      c = hn::IfThenElse(here, diagonal[i + 1], c);
      if (hn::AllTrue(Tag<T>(), hn::Le(sweep.top, row))) break;
    }
    sweep.shift = hn::NegMulAdd(jacobi_tangent(a, b, c), b, a);
    return static_cast<Index>(hn::GetLane(hn::MinOfLanes(Tag<T>(), sweep.top)));
  }

  /// One QL step from the bottom up to each lane's top. The shift is explicit, so the sweep carries
  /// on through a negligible coupling and lanes need no block boundaries of their own.
  HWY_INLINE void run_sweep(Index n, Vec<T>* diagonal, Index highest, Sweep sweep,
                            Rotation* rotations) const {
    Vec<T>* off_diagonal = off_diagonal_;
    Vec<T> pivot = diagonal[n - 1] - sweep.shift;
    Vec<T> cos = splat<T>(1), sin = splat<T>(0);
    // What rows i + 1 keep if the sweep of their lane has ended below row i.
    Vec<T> kept_diagonal = diagonal[n - 1], kept_coupling = splat<T>(0);
    for (Index i = n - 2; i >= highest; --i) {
      const Mask<T> active = hn::Le(sweep.top, splat<T>(i));
      const Vec<T> stored = off_diagonal[i];
      const Vec<T> coupling = hn::CopySignToAbs(hn::Max(hn::Abs(stored), splat<T>(kNegligible<T>)), stored);
      const Vec<T> shifted = diagonal[i] - sweep.shift;
      const Vec<T> turned_coupling = cos * coupling, turned_pivot = cos * pivot;
      const Vec<T> square = hn::MulAdd(pivot, pivot, coupling * coupling);
      const Vec<T> inverse = inverse_root<T>(square), radius = square * inverse;
      off_diagonal[i + 1] = hn::IfThenElse(active, sin * radius, kept_coupling);
      sin = coupling * inverse;
      cos = pivot * inverse;
      pivot = hn::MulSub(pivot, shifted, coupling * turned_coupling) * inverse;
      const Vec<T> settled = hn::MulAdd(sin, hn::MulAdd(cos, turned_coupling, sin * shifted), turned_pivot);
      diagonal[i + 1] = hn::IfThenElse(active, settled + sweep.shift, kept_diagonal);
      kept_diagonal = hn::IfThenElse(active, hn::MulAdd(cos, pivot, sweep.shift), diagonal[i]);
      kept_coupling = hn::IfThenElse(active, sin * pivot, stored);
      rotations[i - highest] = {hn::IfThenElse(active, cos, splat<T>(1)), hn::IfThenElseZero(active, sin)};
    }
    diagonal[highest] = kept_diagonal;
    off_diagonal[highest] = kept_coupling;
  }

  /// Applies several sweeps to a few rows at a time, which stay in the nearest cache meanwhile.
  HWY_INLINE void rotate(Index n, LaneMatrix<T> vectors, const Index* tops, Index sweeps) const {
    Index first = 0;
    for (; first + 4 <= n; first += 4) rotate_rows<4>(n, vectors, first, tops, sweeps);
    if (n - first == 3) rotate_rows<3>(n, vectors, first, tops, sweeps);
    if (n - first == 2) rotate_rows<2>(n, vectors, first, tops, sweeps);
    if (n - first == 1) rotate_rows<1>(n, vectors, first, tops, sweeps);
  }

  template <Index Rows>
  HWY_INLINE void rotate_rows(Index n, LaneMatrix<T> vectors, Index first, const Index* tops,
                              Index sweeps) const {
    for (Index s = 0; s < sweeps; ++s) {
      const Rotation* rotations = rotations_ + s * n;
      const Index top = tops[s];
      Vec<T> carried[Rows];
      for (Index r = 0; r < Rows; ++r) carried[r] = vectors.row(first + r)[n - 1];
      for (Index i = n - 2; i >= top; --i) {
        const Vec<T> cos = rotations[i].cos, sin = rotations[i].sin;
        HWY_UNROLL(4)
        for (Index r = 0; r < Rows; ++r) {
          Vec<T>* row = vectors.row(first + r);
          const Vec<T> entry = row[i];
          row[i + 1] = hn::MulAdd(cos, carried[r], sin * entry);
          carried[r] = hn::NegMulAdd(sin, carried[r], cos * entry);
        }
      }
      for (Index r = 0; r < Rows; ++r) vectors.row(first + r)[top] = carried[r];
    }
  }

  LaneMatrix<T> input_;
  Vec<T>* off_diagonal_;
  Vec<T>* work_;
  Rotation* rotations_;
  const PastSweep* last_sweep_ = nullptr;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
