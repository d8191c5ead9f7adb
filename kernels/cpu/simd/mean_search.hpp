// Newton's method for the Riemannian mean of one group, with its members across the lanes.

#if defined(EEGSWEEP_SIMD_MEAN_SEARCH) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_MEAN_SEARCH
#undef EEGSWEEP_SIMD_MEAN_SEARCH
#else
#define EEGSWEEP_SIMD_MEAN_SEARCH
#endif

#include <algorithm>
#include <cmath>
#include <span>
#include <type_traits>
#include <utility>

#include "kernels/backend.hpp"
#include "kernels/batch.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/cholesky.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/hessian.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/member_sums.hpp"
#include "kernels/cpu/simd/newton_step.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/cpu/simd/tangent.hpp"
#include "kernels/cpu/simd/whitener.hpp"
#include "kernels/groups.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// The matrices of a group: listed ones of a batch, or else ones that are in lanes already.
template <class T>
struct Members {
  Index n, count;
  const T* matrices = nullptr;
  std::span<const int> positions = {};
  Vec<T>* packed = nullptr;

  /// A block of float32 lanes takes this many vectors of T.
  static constexpr Index kShares = kBlock / kLanes<T>;

  HWY_INLINE Index blocks() const { return ceil_div(count, kBlock); }
  HWY_INLINE Index vectors() const { return ceil_div(count, kLanes<T>); }
  /// The vectors of some blocks.
  HWY_INLINE Index first_of(Range blocks) const { return blocks.first * kShares; }
  HWY_INLINE Index end_of(Range blocks) const {
    return std::min(vectors(), (blocks.first + blocks.count) * kShares);
  }
  /// Each lane's share of an average; the spare lanes of the last vector have none.
  HWY_INLINE Vec<T> shares(Index vector) const {
    return hn::IfThenElseZero(hn::FirstN(Tag<T>(), std::min(kLanes<T>, count - vector * kLanes<T>)),
                              splat<T>(1.0 / count));
  }

  /// One vector's matrices, which it packs into `spare` if need be.
  HWY_NOINLINE LaneMatrix<T> load(Index vector, LaneMatrix<T> spare) const {
    if (packed != nullptr) return square_at<T>(packed, n, vector);
    pack<T>(LanePointers<const T>::listed(matrices, n * n, positions.subspan(vector * kLanes<T>)), 0, n * n,
            spare.entries);
    return {spare.entries, n, 1};
  }

  /// Rounds entries of one vector's matrices into its share of a block's lanes. The last also fills the spare
  /// ones.
  HWY_INLINE void round_into(Index vector, const Vec<T>* source, Index entries, Vec<float>* target) const {
    const hn::Rebind<float, Tag<T>> narrow;
    for (Index share = vector % kShares; share < (vector + 1 == vectors() ? kShares : vector % kShares + 1);
         ++share) {
      for (Index k = 0; k < entries; ++k) {
        float* place = reinterpret_cast<float*>(target + k) + share * kLanes<T>;
        if constexpr (std::is_same_v<T, float>) {
          hn::StoreU(source[k], narrow, place);
        } else {
          hn::StoreU(hn::DemoteTo(narrow, source[k]), narrow, place);
        }
      }
    }
  }
  /// The reverse, for one entry.
  static HWY_INLINE Vec<T> widened(Index vector, const Vec<float>& entry) {
    if constexpr (std::is_same_v<T, float>) {
      return entry;
    } else {
      const hn::Rebind<float, Tag<T>> narrow;
      return hn::PromoteTo(
          Tag<T>(), hn::LoadU(narrow, reinterpret_cast<const float*>(&entry) + vector % kShares * kLanes<T>));
    }
  }
};

template <class T>
class MeanSearch {
 public:
  /// `logs` is null, or has room for a square of each vector of members, where each pass leaves their
  /// logarithms.
  HWY_INLINE MeanSearch(Members<T> members, const Hessian& hessian, Vec<T>* logs, Scratch& scratch)
      : n_(members.n),
        members_(members),
        hessian_(hessian),
        logs_(logs),
        whitener_(n_, scratch),
        newton_(n_, scratch),
        weights_(scratch.take<float>(members.blocks() * kBlock), members.blocks() * kBlock),
        gradient_(scratch.take<T>(n_ * n_)),
        step_(scratch.take<T>(n_ * n_)) {
    std::ranges::fill(weights_, 0.0F);
    std::ranges::fill(weights_.first(members.count), 1.0F / static_cast<float>(members.count));
  }

  HWY_INLINE Whitener<T>& whitener() { return whitener_; }
  /// The gradient's norm before the last step, which tells how fast the next will converge.
  HWY_INLINE T& last_norm() { return last_norm_; }

  HWY_NOINLINE Status start_at_arithmetic_mean() {
    average([&](LaneMatrix<T> members, LaneMatrix<T>, AddWeighted<T> add) HWY_ATTR {
      for (Index i = 0; i < n_; ++i) {
        for (Index j = 0; j <= i; ++j) add(i, j, members(i, j));
      }
    });
    return whitener_.start_at(n_, gradient_);
  }

  /// For members whose arithmetic mean is the identity. It starts midway between that and their harmonic
  /// mean, which is right to second order in their spread.
  HWY_NOINLINE Status start_at_midpoint() {
    average([&](LaneMatrix<T> members, LaneMatrix<T> work, AddWeighted<T> add)
                HWY_ATTR { invert<T>(n_, members, work, {work.row(n_), work.row_step, 1}, add); });
    Scratch scratch;
    const Status status = Logarithms<T>(n_, scratch).take_inverse_root(n_, gradient_);
    return status == Status::ok ? whitener_.start_at(n_, gradient_) : status;
  }

  /// Ends at the tolerance, or with a step that is sure to reach it, as one from a gradient of
  /// `last_step_from` is. With `for_tangents` that step is left to `write_tangents`.
  HWY_NOINLINE Status iterate(MeanOptions options, T last_step_from, bool for_tangents) {
    NewtonProgress<T> progress;
    Status status = Status::ok;
    T length = 1;
    for (int pass = 0; pass < options.max_passes && status == Status::ok; ++pass) {
      status = sum_over_blocks(n_, members_.blocks(), gradient_,
                               [&](Range blocks, T* part) { return take_logarithms(blocks, part); });
      if (status != Status::ok) break;
      const T norm = std::sqrt(dot(gradient_, gradient_, n_ * n_));
      const auto next = progress.after_pass(norm, options.tolerance);
      if (next == NewtonProgress<T>::Next::stop) return Status::ok;
      const bool forward = next == NewtonProgress<T>::Next::step;
      const T shrinkage = norm / std::exchange(last_norm_, norm);
      const bool is_last =
          forward && NewtonProgress<T>::is_last_step(norm, shrinkage, last_step_from, options.tolerance);
      owes_step_ = is_last && for_tangents;
      if (forward) {
        const T goal = is_last ? NewtonProgress<T>::last_residual_goal(norm, options.tolerance)
                               : NewtonProgress<T>::residual_goal(norm, options.tolerance);
        newton_.solve(hessian_, weights_, gradient_, norm, goal, owes_step_, step_);
      }
      length = forward ? 1 : -std::abs(length) / 2;
      if (!owes_step_) status = whitener_.move_along(n_, step_, length);
      if (is_last) return status;
    }
    return worse(status, Status::not_converged);
  }

  /// The tangent vectors of the members, from the last pass's logarithms, and then of `others`. Those
  /// logarithms follow the last step to first order, which also shows what that step has left of the
  /// gradient.
  HWY_NOINLINE Status write_tangents(std::span<const int> others, T* vectors) {
    const Index n = n_;
    Scratch scratch;
    T *rotation = scratch.take<T>(n * n), *turn = scratch.take<T>(n * n), *turned = scratch.take<T>(n * n);
    Status status = Status::ok;
    if (owes_step_) {
      auto* direction = scratch.take<float>(n * n);
      std::copy_n(step_, n * n, direction);
      sum_over_blocks(n, members_.blocks(), gradient_,
                      [&](Range blocks, T* part) { return follow(blocks, direction, part); });
      add_scaled(step_, T{newton_.usual_length()}, gradient_, n * n);
      status = whitener_.move_along(n, step_, 1);
      whitener_.write_turn(n, step_, turn);
    }
    {
      Scratch inner;
      status = worse(status, Logarithms<T>(n, inner).find_rotation(n, whitener_, rotation));
    }
    if (status != Status::ok) return status;
    if (owes_step_) multiply_plain(n, rotation, turn, turned);
    const Index own = members_.blocks(), all = own + ceil_div(std::ssize(others), kBlock);
    return sum_over_blocks<T>(n, all, nullptr, [&](Range blocks, T*) {
      Scratch inner;
      Logarithms<T> logarithms(n, inner);
      for (Index v = members_.first_of(blocks); v < members_.end_of(blocks); ++v) {
        const LaneMatrix<T> logs = square_at<T>(logs_, n, v);
        for (Index i = 0; owes_step_ && i < n; ++i) {
          for (Index j = 0; j <= i; ++j) logs(i, j) = logs(i, j) - splat<T>(gradient_[i * n + j]);
        }
        logarithms.turn(n, logs, owes_step_ ? turned : rotation, vectors + v * kLanes<T> * tangent_size(n),
                        members_.count - v * kLanes<T>);
      }
      const Index first = std::max<Index>(0, blocks.first - own) * kBlock,
                  count = std::min(std::ssize(others), (blocks.first + blocks.count - own) * kBlock) - first;
      if (count <= 0) return Status::ok;
      auto* statuses = inner.take<Status>(count);
      logarithms.map(n, members_.matrices, others.subspan(first, count), whitener_.matrix(n), rotation,
                     vectors + (members_.count + first) * tangent_size(n), statuses);
      return *std::max_element(statuses, statuses + count);
    });
  }

 private:
  /// Leaves in `gradient_` the mean of what `term(members, work, add)` adds. Its work space is 2n × n.
  template <class Term>
  HWY_INLINE void average(Term term) {
    sum_over_blocks(n_, members_.blocks(), gradient_, [&](Range blocks, T* part) {
      Scratch scratch;
      const LaneSum<T> sum(n_, scratch);
      const auto work = LaneMatrix<T>::take(scratch, 2 * n_, n_);
      for (Index v = members_.first_of(blocks); v < members_.end_of(blocks); ++v)
        term(members_.load(v, work), work, sum.adder(members_.shares(v)));
      sum.read(part);
      return Status::ok;
    });
  }

  /// Decomposes the whitened members of some blocks for the Hessian, and writes their part of the mean
  /// logarithm.
  HWY_NOINLINE Status take_logarithms(Range blocks, T* part) const {
    const Index n = n_;
    Scratch scratch;
    Logarithms<T> logarithms(n, scratch);
    const LaneSum<T> sum(n, scratch);
    const auto rounded = LaneSpectrum<float>::at(scratch.take<Vec<float>>(LaneSpectrum<float>::size(n)), n);
    LaneStatus<T> status;
    const Index first = members_.first_of(blocks);
    const auto load = [&](Index k) HWY_ATTR { return members_.load(first + k, logarithms.spare(n, 0)); };
    const auto use = [&](Index k, LaneSpectrum<T> found, const LaneStatus<T>& own_status) HWY_ATTR {
      const Index v = first + k;
      status.merge(own_status);
      const LaneMatrix<T> logs = logs_ != nullptr ? square_at<T>(logs_, n, v) : logarithms.spare(n, 0);
      recompose<T>(n, found.vectors, found.logs, logarithms.spare(n, 1), Assign<T>{logs});
      sum.add(members_.shares(v), logs);
      if constexpr (std::is_same_v<T, float>) {
        hessian_.load(v, found);
      } else {
        members_.round_into(v, found.values, LaneSpectrum<T>::size(n), rounded.values);
        if ((v + 1) % Members<T>::kShares == 0 || v + 1 == members_.vectors())
          hessian_.load(v / Members<T>::kShares, rounded);
      }
    };
    logarithms.decompose(n, whitener_.matrix(n), members_.end_of(blocks) - first, true, load, use);
    sum.read(part);
    return status.worst();
  }

  /// Moves the logarithms of some blocks as the mean takes a short step, and writes their part of the new
  /// mean.
  HWY_NOINLINE Status follow(Range blocks, const float* step, T* part) const {
    Scratch scratch;
    const LaneSum<T> sum(n_, scratch);
    const auto terms = LaneMatrix<float>::take(scratch, n_, n_);
    for (Index v = members_.first_of(blocks); v < members_.end_of(blocks); ++v) {
      if (v % Members<T>::kShares == 0) hessian_.apply_to_each(v / Members<T>::kShares, step, terms);
      const LaneMatrix<T> logs = square_at<T>(logs_, n_, v);
      for (Index i = 0; i < n_; ++i) {
        for (Index j = 0; j <= i; ++j) logs(i, j) = logs(i, j) - Members<T>::widened(v, terms(i, j));
      }
      sum.add(members_.shares(v), logs);
    }
    sum.read(part);
    return Status::ok;
  }

  Index n_;
  Members<T> members_;
  const Hessian& hessian_;
  Vec<T>* logs_;
  Whitener<T> whitener_;
  NewtonStep newton_;
  std::span<float> weights_;
  T *gradient_, *step_;
  /// Whether `step_` is still to be taken.
  bool owes_step_ = false;
  T last_norm_ = 0;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
