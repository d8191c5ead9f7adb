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
#include <span>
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

  /// The arguments of one solver's `solve`, and its result.
  struct Task {
    LaneStatus<T> status;
    Eigensolver* solver = nullptr;
    Vec<T>* values = nullptr;
    LaneMatrix<T> vectors = {};

    // NOLINTNEXTLINE(modernize-use-equals-default): GCC would compile a defaulted one for the wrong target.
    HWY_INLINE Task() {}
    HWY_INLINE Task(Eigensolver* own, Vec<T>* own_values, LaneMatrix<T> own_vectors)
        : solver(own), values(own_values), vectors(own_vectors) {}
  };

  /// A sweep over a small matrix is one long chain of operations, which leaves most of the processor idle. So
  /// this many solvers should take their sweeps together.
  static constexpr Index kMostTogether = kManyRegisters ? 3 : 2;
  static constexpr Index together_at(Index n) { return n > 2 && n < kLeastForTwisting ? kMostTogether : 1; }

  /// For at most `together_at(n)`, which all want vectors or all do not. Each gets the bits of its `solve`.
  static HWY_INLINE void solve_together(Index n, std::span<Task> tasks) {
    if (tasks.size() == 1) {
      tasks[0].status = tasks[0].solver->solve(n, tasks[0].values, tasks[0].vectors);
      return;
    }

    Vec<T> scales[kMostTogether];
    for (std::size_t k = 0; k < tasks.size(); ++k) {
      scales[k] = tasks[k].solver->scale_input(n, tasks[k].status);
      tasks[k].solver->reduce(n, tasks[k].values);
    }
    if (tasks.size() == 2) {
      sweep_together<2>(n, tasks.data(), nullptr);
    } else {
      sweep_together<kMostTogether>(n, tasks.data(), nullptr);
    }
    for (std::size_t k = 0; k < tasks.size(); ++k) {
      for (Index i = 0; i < n; ++i) tasks[k].values[i] = tasks[k].values[i] * scales[k];
    }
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

  /// A sweep on its way up the tridiagonal matrix.
  struct Chase {
    HWY_INLINE void start(Index n, Vec<T>* own_diagonal, Vec<T>* own_off_diagonal, const Sweep& sweep) {
      diagonal = own_diagonal;
      off_diagonal = own_off_diagonal;
      pivot = diagonal[n - 1] - sweep.shift;
      cos = splat<T>(1);
      sin = splat<T>(0);
      kept_diagonal = diagonal[n - 1];
      kept_coupling = splat<T>(0);
    }

    /// Rotates rows i and i + 1.
    HWY_INLINE Rotation turn(Index i, const Sweep& sweep) {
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
      return {hn::IfThenElse(active, cos, splat<T>(1)), hn::IfThenElseZero(active, sin)};
    }

    HWY_INLINE void end_at(Index i) const {
      diagonal[i] = kept_diagonal;
      off_diagonal[i] = kept_coupling;
    }

    Vec<T> pivot, cos, sin;
    /// What rows i + 1 keep if the sweep of their lane has ended below row i.
    Vec<T> kept_diagonal, kept_coupling;
    Vec<T>* diagonal;
    Vec<T>* off_diagonal;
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
  HWY_INLINE Mask<T> solve_by_sweeps(Index n, Vec<T>* diagonal, LaneMatrix<T> vectors,
                                     Scratch* record = nullptr) {
    Task task{this, diagonal, vectors};
    sweep_together<1>(n, &task, record);
    return task.status.failures();
  }

  /// The same for several. Only a single one may have a `record`.
  template <Index Count>
  static HWY_NOINLINE void sweep_together(Index n, Task* tasks, Scratch* record) {
    const bool has_vectors = tasks[0].vectors.entries != nullptr;
    Sweep sweeps[Count];
    for (Index k = 0; k < Count; ++k) {
      const Eigensolver& solver = *tasks[k].solver;
      if (has_vectors) form_basis<T>(solver.input_, n, tasks[k].vectors, solver.work_);
      sweeps[k] = {splat<T>(0), splat<T>(0)};
    }

    Index highest = 0;
    Index tops[kSweepsPerFlush];
    Index pending = 0;
    const auto flush = [&]() HWY_ATTR {
      for (Index k = 0; k < Count; ++k) tasks[k].solver->rotate(n, tasks[k].vectors, tops, pending);
      pending = 0;
    };
    for (Index count = 0; count < kMaxSweepsPerValue * n; ++count) {
      highest = plan_sweeps<Count>(n, tasks, highest, sweeps);
      if (highest == n - 1) break;

      Rotation* rotations[Count];
      for (Index k = 0; k < Count; ++k) rotations[k] = tasks[k].solver->rotations_ + pending * n + highest;
      if (record != nullptr) {
        const PastSweep*& last = tasks[0].solver->last_sweep_;
        rotations[0] = record->take<Rotation>(n - highest);
        last = new (record->take<PastSweep>(1)) PastSweep{last, highest, rotations[0]};
      }
      run_sweeps<Count>(n, tasks, highest, sweeps, rotations);

      if (!has_vectors) continue;
      tops[pending++] = highest;
      if (pending == kSweepsPerFlush) flush();
    }

    if (pending > 0) flush();
    for (Index k = 0; k < Count; ++k)
      tasks[k].status.flag(hn::Lt(sweeps[k].top, splat<T>(n - 1)), Status::not_converged);
  }

  /// Moves each lane's top past what has deflated, finds its shift, and returns the least top.
  template <Index Count>
  static HWY_INLINE Index plan_sweeps(Index n, const Task* tasks, Index highest, Sweep (&sweeps)[Count]) {
    Vec<T> a[Count], b[Count], c[Count];
    for (Index k = 0; k < Count; ++k) a[k] = b[k] = c[k] = splat<T>(0);
    for (Index i = highest; i < n - 1; ++i) {
      const Vec<T> row = splat<T>(i);
      Vec<T> lowest = row;
      HWY_UNROLL(3)
      for (Index k = 0; k < Count; ++k) {
        const Vec<T>* diagonal = tasks[k].values;
        const Vec<T> coupling = tasks[k].solver->off_diagonal_[i];
        const Mask<T> here = hn::Eq(sweeps[k].top, row);
        const Vec<T> size = hn::Abs(diagonal[i]) + hn::Abs(diagonal[i + 1]) + splat<T>(kEpsilon<T>);
        const Mask<T> deflated = hn::Le(hn::Abs(coupling), size * splat<T>(kEpsilon<T> / 2));
        sweeps[k].top = hn::IfThenElse(hn::And(here, deflated), splat<T>(i + 1), sweeps[k].top);
        a[k] = hn::IfThenElse(here, diagonal[i], a[k]);
        b[k] = hn::IfThenElse(here, coupling, b[k]);
        c[k] = hn::IfThenElse(here, diagonal[i + 1], c[k]);
        lowest = hn::Max(lowest, sweeps[k].top);
      }
      if (hn::AllTrue(Tag<T>(), hn::Le(lowest, row))) break;
    }

    Vec<T> tops = sweeps[0].top;
    HWY_UNROLL(3)
    for (Index k = 0; k < Count; ++k) {
      sweeps[k].shift = hn::NegMulAdd(jacobi_tangent(a[k], b[k], c[k]), b[k], a[k]);
      tops = hn::Min(tops, sweeps[k].top);
    }
    return static_cast<Index>(hn::GetLane(hn::MinOfLanes(Tag<T>(), tops)));
  }

  /// One QL step from the bottom up to each lane's top. The shift is explicit, so the sweep carries
  /// on through a negligible coupling and lanes need no block boundaries of their own.
  template <Index Count>
  static HWY_INLINE void run_sweeps(Index n, const Task* tasks, Index highest, const Sweep (&sweeps)[Count],
                                    Rotation* const (&rotations)[Count]) {
    Chase chases[Count];
    HWY_UNROLL(3)
    for (Index k = 0; k < Count; ++k)
      chases[k].start(n, tasks[k].values, tasks[k].solver->off_diagonal_, sweeps[k]);
    for (Index i = n - 2; i >= highest; --i) {
      HWY_UNROLL(3)
      for (Index k = 0; k < Count; ++k) rotations[k][i - highest] = chases[k].turn(i, sweeps[k]);
    }
    HWY_UNROLL(3)
    for (Index k = 0; k < Count; ++k) chases[k].end_at(highest);
  }

  /// Applies several sweeps to a few rows at a time, which stay in the nearest cache meanwhile.
  HWY_NOINLINE void rotate(Index n, LaneMatrix<T> vectors, const Index* tops, Index sweeps) const {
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
