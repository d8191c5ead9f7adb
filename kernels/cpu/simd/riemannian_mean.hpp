// The Riemannian mean of one group, from a start that is found in float32's doubled lanes: only the last
// gradient needs float64.

#if defined(EEGSWEEP_SIMD_RIEMANNIAN_MEAN) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_RIEMANNIAN_MEAN
#undef EEGSWEEP_SIMD_RIEMANNIAN_MEAN
#else
#define EEGSWEEP_SIMD_RIEMANNIAN_MEAN
#endif

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <vector>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/hessian.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/mean_search.hpp"
#include "kernels/cpu/simd/member_sums.hpp"
#include "kernels/cpu/simd/newton_step.hpp"
#include "kernels/cpu/simd/pair_mean.hpp"
#include "kernels/cpu/simd/tangent.hpp"
#include "kernels/cpu/simd/whitener.hpp"
#include "kernels/groups.hpp"
#include "kernels/host_memory.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// From a gradient of this norm, one Newton step comes close enough for the last pass. Newton's error is
/// smaller where the gradient spreads over more entries.
inline float close_enough(Index n) {
  const auto order = static_cast<float>(n);
  return std::min({0.05F + 0.02F * order, 0.5F + 0.003F * order, 1.3F});
}

/// Searches in float32, with `iterate`'s arguments, and moves `whitener` from the members' arithmetic mean to
/// where that ends. Returns the last gradient's norm, or nothing if the members are too ill-conditioned.
HWY_NOINLINE inline std::optional<double> approach(Members<double> members, Whitener<double>& whitener,
                                                   const Hessian& hessian, Vec<float>* logs, double tolerance,
                                                   float last_step_from) {
  constexpr int kMostPasses = 12;
  const Index n = members.n;
  Scratch scratch;
  auto* rounded = scratch.take<Vec<float>>(members.blocks() * n * n);
  sum_over_blocks<double>(n, members.blocks(), nullptr, [&](Range blocks, double*) {
    Scratch inner;
    Logarithms<double> logarithms(n, inner);
    const LaneMatrix<double> whitened = logarithms.spare(n, 2);
    for (Index v = members.first_of(blocks); v < members.end_of(blocks); ++v) {
      logarithms.whiten(n, whitener.matrix(n), members.load(v, logarithms.spare(n, 0)));
      for (Index i = 0; i < n; ++i) {
        for (Index j = i + 1; j < n; ++j) whitened(i, j) = whitened(j, i);
        members.round_into(v, whitened.row(i), n,
                           square_at<float>(rounded, n, v / Members<double>::kShares).row(i));
      }
    }
    return Status::ok;
  });
  MeanSearch<float> coarse({.n = n, .count = members.count, .packed = rounded}, hessian, logs, scratch);
  if (coarse.start_at_midpoint() != Status::ok ||
      coarse.iterate({tolerance, kMostPasses}, last_step_from, false) != Status::ok)
    return std::nullopt;
  whitener.follow(n, coarse.whitener().matrix(n));
  return coarse.last_norm();
}

/// A pass over a whole pool of matrices near their mean. It gives the first Newton step of any group of them
/// without a decomposition.
class PoolPass final : public MeanStart {
 public:
  /// Null if the search fails.
  static HWY_NOINLINE std::unique_ptr<MeanStart> make(ConstBatchView pool) {
    const Index n = pool.rows();
    const std::vector<int> all = sequence(pool.count());
    const Members<double> members{n, pool.count(), pool.address<double>(), all};
    auto pass = std::make_unique<PoolPass>(n, pool.count());
    Scratch scratch;
    MeanSearch<double> search(members, pass->hessian_, nullptr, scratch);
    if (search.start_at_arithmetic_mean() != Status::ok ||
        !approach(members, search.whitener(), pass->hessian_, pass->logs(), close_enough(n) / 8, 0))
      return nullptr;
    pass->factor_.assign(search.whitener().matrix(n).entries, search.whitener().matrix(n).entries + n * n);
    return pass;
  }

  PoolPass(Index n, Index count)
      : n_(n),
        blocks_(ceil_div(count, kBlock)),
        storage_(allocate_bytes((blocks_ * kBlock * n * n + Hessian::size(n, count)) * sizeof(float))),
        hessian_(n, count, reinterpret_cast<float*>(logs() + blocks_ * n * n)) {}

  /// Takes that step, unless the group's mean is too far off.
  HWY_NOINLINE bool start(std::span<const int> positions, MeanSearch<double>& search) const {
    const Index n = n_;
    Scratch scratch;
    const std::span weights(scratch.take<float>(blocks_ * kBlock), blocks_ * kBlock);
    std::ranges::fill(weights, 0.0F);
    for (const int position : positions) weights[position] += 1.0F / static_cast<float>(positions.size());
    auto *gradient = scratch.take<float>(n * n), *step = scratch.take<float>(n * n);
    const LaneSum<float> sum(n, scratch);
    for (Index block = 0; block < blocks_; ++block)
      sum.add(hn::LoadU(Tag<float>(), &weights[block * kBlock]), square_at<float>(logs(), n, block));
    sum.read(gradient);
    const float norm = std::sqrt(dot(gradient, gradient, n * n));
    if (!(norm > 0 && norm <= close_enough(n))) return false;
    // The last pass can follow from a gradient of this norm, whatever this step's own error.
    constexpr float kNearEnough = 2e-4F;
    NewtonStep(n, scratch)
        .solve(hessian_, weights, gradient, norm,
               std::max(kNearEnough, NewtonProgress<float>::residual_goal(norm, 0)), false, step);
    auto* exact = scratch.take<double>(n * n);
    std::copy_n(step, n * n, exact);
    search.whitener().resume_at(n, factor_.data());
    search.last_norm() = norm;
    return search.whitener().move_along(n, exact, 1) == Status::ok;
  }

 private:
  HWY_INLINE Vec<float>* logs() const { return reinterpret_cast<Vec<float>*>(storage_.get()); }

  Index n_, blocks_;
  Batch::Storage storage_;
  Hessian hessian_;
  /// The whitener at which the pass was made.
  std::vector<double> factor_;
};

/// One group's problem: the mean of the first `fitted` members, and one of the two outputs.
template <class T>
struct MeanProblem {
  Index n;
  const T* matrices;
  std::span<const int> positions;
  Index fitted;
  const MeanStart* start;
  T* mean;
  T* tangent_vectors;
};

template <class T>
Status solve_mean(MeanProblem<T> problem, MeanOptions options) {
  const Index n = problem.n;
  const bool for_tangents = problem.tangent_vectors != nullptr;
  Scratch scratch;
  if (n == 2) {
    PairMean<T> pairs(std::ssize(problem.positions), problem.fitted, scratch);
    if (pairs.find(problem.matrices, problem.positions, options)) {
      if (problem.mean != nullptr) pairs.write_mean(problem.mean);
      if (for_tangents) pairs.write_tangents(problem.tangent_vectors);
      return Status::ok;
    }
  }
  const Members<T> members{n, problem.fitted, problem.matrices, problem.positions.first(problem.fitted)};
  const Hessian hessian(n, members.count, scratch.take<float>(Hessian::size(n, members.count)));
  MeanSearch<T> search(members, hessian,
                       for_tangents ? scratch.take<Vec<T>>(members.vectors() * n * n) : nullptr, scratch);
  bool has_started = false;
  if constexpr (std::is_same_v<T, double>)
    has_started = problem.start != nullptr &&
                  static_cast<const PoolPass*>(problem.start)->start(members.positions, search);
  Status status = has_started ? Status::ok : search.start_at_arithmetic_mean();
  if (status != Status::ok) return status;
  if constexpr (std::is_same_v<T, double>) {
    if (!has_started && n > 2)
      search.last_norm() =
          approach(members, search.whitener(), hessian, nullptr, 0, close_enough(n)).value_or(0);
  }
  status = search.iterate(options, NewtonProgress<T>::last_step_from(options.tolerance), for_tangents);
  if (status != Status::ok) return status;
  if (for_tangents)
    return search.write_tangents(problem.positions.subspan(problem.fitted), problem.tangent_vectors);
  search.whitener().write_mean(n, problem.mean);
  return status;
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
