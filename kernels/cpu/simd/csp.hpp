// Common spatial patterns, one pair of class means in each lane.

#if defined(EEGSWEEP_SIMD_CSP) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_CSP
#undef EEGSWEEP_SIMD_CSP
#else
#define EEGSWEEP_SIMD_CSP
#endif

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/cholesky.hpp"
#include "kernels/cpu/simd/eigensolver.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/cpu/simd/spectral.hpp"
#include "kernels/cpu/simd/tridiagonal.hpp"
#include "kernels/groups.hpp"
#include "kernels/main_memory_backend.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Divides each eigenvector by the root of its eigenvalue, or zeroes it if it lies outside the rank.
/// Leaves 1 in `values` for those inside the rank, and 0 for the others.
template <class T>
HWY_INLINE void whiten_within_rank(Index n, Vec<T>* values, LaneMatrix<T> vectors) {
  Vec<T> greatest = splat<T>(0);
  for (Index k = 0; k < n; ++k) greatest = hn::Max(greatest, hn::Abs(values[k]));
  for (Index k = 0; k < n; ++k) {
    const Mask<T> inside = hn::Gt(values[k], greatest * splat<T>(rank_tolerance<T>(n)));
    const Vec<T> scale = hn::IfThenElseZero(inside, splat<T>(1) / hn::Sqrt(values[k]));
    for (Index i = 0; i < n; ++i) vectors(i, k) = vectors(i, k) * scale;
    values[k] = hn::IfThenElseZero(inside, splat<T>(1));
  }
}

/// `make_largest_weight_positive` in each lane, of n entries that lie `step` apart.
template <class T>
HWY_INLINE void make_largest_entry_positive(Vec<T>* entries, Index step, Index n) {
  Vec<T> largest = entries[0];
  for (Index i = 1; i < n; ++i)
    largest =
        hn::IfThenElse(hn::Gt(hn::Abs(entries[i * step]), hn::Abs(largest)), entries[i * step], largest);

  const Vec<T> sign = hn::IfThenElse(hn::Lt(largest, splat<T>(0)), splat<T>(-1), splat<T>(1));
  for (Index i = 0; i < n; ++i) entries[i * step] = sign * entries[i * step];
}

template <class T>
class CspSolver {
 public:
  HWY_INLINE CspSolver(ConstBatchView first_means, ConstBatchView second_means, BatchView filters,
                       BatchView eigenvalues, Scratch& scratch)
      : n_(first_means.rows()),
        first_means_(first_means),
        second_means_(second_means),
        filters_(filters),
        eigenvalues_(eigenvalues),
        solver_(n_, scratch),
        values_(scratch.take<Vec<T>>(n_)),
        mean_(LaneMatrix<T>::take(scratch, n_, n_)),
        whitener_(LaneMatrix<T>::take(scratch, n_, n_)),
        work_(LaneMatrix<T>::take(scratch, n_, n_)) {}

  /// Whitens by a Cholesky factor, and finds only the `ends` first and last filters. Adds to `doubtful` the
  /// problems whose rank may not be full.
  HWY_NOINLINE void solve_at_full_rank(std::span<const int> problems, Index ends, CspStatus* outcomes,
                                       std::vector<int>& doubtful) {
    const Index n = n_;
    load(problems);
    const LaneMatrix<T> input = solver_.input();
    Vec<T> trace = splat<T>(0), inverse_trace = splat<T>(0);
    for (Index i = 0; i < n; ++i) trace = trace + input(i, i);
    invert_cholesky_factor<T>(n, input, work_);
    for (Index i = 0; i < n; ++i) {
      Vec<T> squares = splat<T>(0);
      for (Index j = 0; j <= i; ++j) {
        whitener_(i, j) = work_(j, i);
        squares = hn::MulAdd(whitener_(i, j), whitener_(i, j), squares);
      }
      inverse_trace = inverse_trace + squares;
    }
    clear_past_diagonal<T>(n, whitener_);
    sandwich_by_triangle<T>(n, whitener_, mean_, work_, Assign<T>{input});
    Scratch record;
    const LaneStatus<T> status = solver_.solve_for_values(n, values_, record);
    write_ends(problems, ends, record);
    // The product of the two traces is at least the condition number.
    const LaneValues<T> condition(trace * inverse_trace);
    for (Index lane = 0; lane < std::ssize(problems); ++lane) {
      outcomes[problems[lane]] = {Status::ok, static_cast<int>(n)};
      if (status[lane] != Status::ok || !(condition[lane] * rank_tolerance<T>(n) < 1))
        doubtful.push_back(problems[lane]);
    }
  }

  /// Whitens by an eigendecomposition.
  HWY_NOINLINE void solve_within_rank(std::span<const int> problems, CspStatus* outcomes) {
    const Index n = n_;
    load(problems);
    const LaneMatrix<T> input = solver_.input();
    LaneStatus<T> status = solver_.solve(n, values_, whitener_);
    whiten_within_rank<T>(n, values_, whitener_);
    sandwich<T>(n, n, whitener_.transposed(), mean_, work_, Assign<T>{input});
    // An eigenvalue of -1 sorts the directions outside the rank behind every real filter.
    Vec<T> rank = splat<T>(0);
    for (Index k = 0; k < n; ++k) {
      rank = rank + values_[k];
      input(k, k) = input(k, k) + (values_[k] - splat<T>(1));
    }
    status.flag(hn::Eq(rank, splat<T>(0)), Status::singular);
    status.merge(solver_.solve(n, values_, work_));
    multiply<T, Part::full>(n, n, n, whitener_, work_.transposed(), Assign<T>{input});
    unpack_sorted<T>(n, values_, input, true, lanes_of(eigenvalues_, problems), lanes_of(filters_, problems));

    const LaneValues<T> ranks(rank);
    for (Index lane = 0; lane < std::ssize(problems); ++lane) {
      const int k = problems[lane];
      outcomes[k] = {status[lane], static_cast<int>(ranks[lane])};
      T* rows = filters_.address<T>(k);
      for (Index row = 0; row < outcomes[k].rank; ++row)
        make_largest_weight_positive(std::span(rows + row * n, n));
      std::fill(rows + outcomes[k].rank * n, rows + n * n, T{0});
      std::fill(eigenvalues_.address<T>(k) + outcomes[k].rank, eigenvalues_.address<T>(k) + n, T{0});
    }
  }

 private:
  template <class Byte>
  static HWY_INLINE auto lanes_of(BasicBatchView<Byte> batch, std::span<const int> problems) {
    using Element = std::remove_pointer_t<decltype(batch.template address<T>())>;
    return LanePointers<Element>::listed(batch.template address<T>(), batch.shape().matrix_size(), problems);
  }

  /// The first mean, and the sum of both as the solver's input.
  HWY_INLINE void load(std::span<const int> problems) {
    const LaneMatrix<T> input = solver_.input();
    pack_matrix<T>(lanes_of(first_means_, problems), n_, mean_);
    pack_lower<T>(lanes_of(second_means_, problems), n_, input);
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j <= i; ++j) input(i, j) = input(i, j) + mean_(i, j);
    }
  }

  HWY_INLINE void write_ends(std::span<const int> problems, Index ends, Scratch& scratch) {
    const Index n = n_, count = std::min(n, 2 * ends);
    const LanePointers<T> values = lanes_of(eigenvalues_, problems), filters = lanes_of(filters_, problems);
    Vec<T>*places = scratch.take<Vec<T>>(n), *panel = scratch.take<Vec<T>>(kPanel * n),
    *found = scratch.take<Vec<T>>(kPanel * n);
    for (Index k = 0; k < n; ++k) {
      places[k] = splat<T>(n - 1) - place_among<T>(n, values_, k);
      const LaneValues<T> place(places[k]), value(values_[k]);
      for (Index lane = 0; lane < kLanes<T>; ++lane)
        values.at[lane][static_cast<Index>(place[lane])] = value[lane];
    }
    const auto row_of = [&](Index j) { return j < count / 2 ? j : n - count + j; };
    for (Index first = 0; first < count; first += kPanel) {
      for (Index e = 0; e < kPanel * n; ++e) {
        panel[e] =
            hn::IfThenElseZero(hn::Eq(places[e / kPanel], splat<T>(row_of(first + e % kPanel))), splat<T>(1));
        found[e] = splat<T>(0);
      }
      solver_.find_vectors(n, panel);
      for (Index i = 0; i < n; ++i) {
        for (Index j = 0; j <= i; ++j) {
          HWY_UNROLL(4)
          for (Index c = 0; c < kPanel; ++c)
            found[j * kPanel + c] =
                hn::MulAdd(whitener_.row(i)[j], panel[i * kPanel + c], found[j * kPanel + c]);
        }
      }
      for (Index c = 0; c < std::min(kPanel, count - first); ++c) {
        make_largest_entry_positive<T>(found + c, kPanel, n);
        unpack<T>(found + c, kPanel, n, filters, row_of(first + c) * n);
      }
    }
  }

  Index n_;
  ConstBatchView first_means_, second_means_;
  BatchView filters_, eigenvalues_;
  Eigensolver<T> solver_;
  Vec<T>* values_;
  LaneMatrix<T> mean_, whitener_, work_;
};

template <class T>
void csp_of_all(ConstBatchView first_means, ConstBatchView second_means, BatchView filters,
                BatchView eigenvalues, Index ends, CspStatus* outcomes) {
  Scratch scratch;
  CspSolver<T> solver(first_means, second_means, filters, eigenvalues, scratch);
  const auto block_of = [](std::span<const int> all, Index first) {
    return all.subspan(first, std::min(kLanes<T>, std::ssize(all) - first));
  };
  std::vector<int> all = sequence(first_means.count()), doubtful;
  if (first_means.rows() == 1) std::swap(all, doubtful);
  for (Index first = 0; first < std::ssize(all); first += kLanes<T>)
    solver.solve_at_full_rank(block_of(all, first), ends, outcomes, doubtful);
  for (Index first = 0; first < std::ssize(doubtful); first += kLanes<T>)
    solver.solve_within_rank(block_of(doubtful, first), outcomes);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
