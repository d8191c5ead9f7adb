#pragma once

// The decisions of Newton's method for Riemannian means, taken on the device so that the host need not wait.

#include "kernels/cuda/bodies/riemann.hpp"

namespace eegsweep::kernels::cuda {

/// Where the search stands, with an entry for each group.
template <class T>
struct SearchState {
  NewtonProgress<T>* progress;
  /// Flags: the search has ended; this pass takes no new step; its conjugate gradients have ended.
  int *has_ended, *keeps_step, *is_solved;
  /// `not_converged` until the search ends.
  int* statuses;
  /// The share of the step to take; the squared norm of the residual, and its goal.
  T *lengths, *squares, *goals;
};

/// Decides how one group goes on after a pass.
template <class T>
struct JudgePass {
  SearchState<T> state;
  const int *mean_statuses, *member_statuses, *offsets;
  double tolerance;
  bool is_first;
  /// Raised if any group goes on.
  int* any;

  EEGSWEEP_DEVICE void operator()(Index g) const {
    using Next = typename NewtonProgress<T>::Next;
    if (state.has_ended[g] != 0) return;
    if (is_first) state.progress[g] = {};
    const int status = std::max(mean_statuses[g], worst_status(member_statuses, offsets[g], offsets[g + 1]));
    const T norm = std::sqrt(state.squares[g]);
    const Next next = status == 0 ? state.progress[g].after_pass(norm, tolerance) : Next::stop;
    state.statuses[g] = next == Next::stop ? status : static_cast<int>(Status::not_converged);
    state.has_ended[g] = next == Next::stop ? 1 : 0;
    state.keeps_step[g] = state.is_solved[g] = next == Next::step ? 0 : 1;
    state.lengths[g] = next == Next::halve_last_step ? state.lengths[g] / 2 : 1;
    // Below the norm in any case, so that at least one product is taken.
    const T goal = std::min(NewtonProgress<T>::residual_goal(norm, tolerance), norm / 2);
    state.goals[g] = goal * goal;
    if (next != Next::stop) raise_flag(any);
  }
};

/// One group's conjugate gradients, in one block.
template <class T>
struct ConjugateGradients {
  enum class Phase : std::uint8_t {
    /// Writes the squared norm of the residual.
    measure,
    /// Begins from a step of zero.
    start,
    /// Takes one step, given the Hessian's `product` with the direction.
    advance
  };

  Phase phase;
  Index count, size;
  T *residual, *direction, *step;
  const T* product;
  SearchState<T> state;
  /// Raised if any group is still short of its goal.
  int* any;

  Geometry geometry() const { return {count, threads_for(size), kReducingBytes}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index g = block.index(), first = g * size + block.rank(), last = (g + 1) * size;
    if ((phase == Phase::measure ? state.has_ended : state.is_solved)[g] != 0) return;
    const auto dot = [&](const T* a, const T* b) {
      T sum = 0;
      for (Index e = first; e < last; e += block.size()) sum += a[e] * b[e];
      return block_sum(block, sum);
    };
    if (phase == Phase::start) {
      for (Index e = first; e < last; e += block.size()) {
        step[e] = 0;
        direction[e] = residual[e];
      }
      if (block.rank() == 0) raise_flag(any);
      return;
    }
    const T before = state.squares[g];
    if (phase == Phase::advance) {
      const T length = before / dot(direction, product);
      for (Index e = first; e < last; e += block.size()) {
        step[e] += length * direction[e];
        residual[e] -= length * product[e];
      }
    }
    const T after = dot(residual, residual);
    if (block.rank() == 0) state.squares[g] = after;
    if (phase == Phase::measure) return;
    for (Index e = first; e < last; e += block.size())
      direction[e] = residual[e] + after / before * direction[e];
    if (block.rank() != 0) return;
    if (after > state.goals[g]) return raise_flag(any);
    state.is_solved[g] = 1;
  }
};

}  // namespace eegsweep::kernels::cuda
