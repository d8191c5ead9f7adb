// Sums of matrices over a group's members, across the lanes and across threads.

#if defined(EEGSWEEP_SIMD_MEMBER_SUMS) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_MEMBER_SUMS
#undef EEGSWEEP_SIMD_MEMBER_SUMS
#else
#define EEGSWEEP_SIMD_MEMBER_SUMS
#endif

#include <algorithm>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/groups.hpp"
#include "kernels/parallel.hpp"
#include "kernels/status.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// A running sum of symmetric matrices in each lane.
template <class T>
class LaneSum {
 public:
  HWY_INLINE LaneSum(Index n, Scratch& scratch) : n_(n), sums_(LaneMatrix<T>::take(scratch, n, n)) {
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j <= i; ++j) sums_(i, j) = splat<T>(0);
    }
  }

  /// It takes the entries of a lower triangle.
  HWY_INLINE AddWeighted<T> adder(Vec<T> weights) const { return {weights, sums_}; }
  HWY_INLINE void add(Vec<T> weights, LaneMatrix<T> lower) const {
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j <= i; ++j) adder(weights)(i, j, lower(i, j));
    }
  }
  /// Adds up the lanes.
  HWY_INLINE void read(T* total) const {
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j <= i; ++j) total[i * n_ + j] = total[j * n_ + i] = sum_of_lanes<T>(sums_(i, j));
    }
  }

 private:
  Index n_;
  LaneMatrix<T> sums_;
};

/// Calls `body(blocks, part)` on ranges of the blocks of n × n members, on any threads, and returns the worst
/// status. Each call writes a matrix to `part`, and `total` becomes their sum, unless it is null. The ranges
/// do not depend on the threads, so neither does the sum.
template <class T, class Body>
HWY_INLINE Status sum_over_blocks(Index n, Index blocks, T* total, Body body) {
  constexpr Index kCostOfARange = 1'000'000, kMostRanges = 32;
  const Index each =
      std::max(ceil_div(kCostOfARange, 4 * n * n * n + 100 * n * n), ceil_div(blocks, kMostRanges));
  if (blocks <= each) return body(Range{0, blocks}, total);
  const Index ranges = ceil_div(blocks, each), size = total != nullptr ? n * n : 0;
  Scratch scratch;
  T* parts = scratch.take<T>(ranges * size);
  Status statuses[kMostRanges], status = Status::ok;
  parallel_for(
      ranges, kCostOfARange,
      [&](Index first, Index last) {
        for (Index r = first; r < last; ++r)
          statuses[r] = body(Range{r * each, std::min(each, blocks - r * each)}, parts + r * size);
      },
      Nesting::shared);
  std::fill_n(total, size, T{0});
  for (Index r = 0; r < ranges; ++r) {
    add_scaled(total, T{1}, parts + r * size, size);
    status = worse(status, statuses[r]);
  }
  return status;
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
