#pragma once

// The decisions of Newton's method for Riemannian means, taken on the device so that the host need not wait.

#include "kernels/cuda/bodies/riemann.hpp"

namespace eegsweep::kernels::cuda {

/// The numbers of one group's search.
template <class T>
struct GroupSearch {
  NewtonProgress<T> progress;
  /// The gradient's norm at the last pass, or zero before the first.
  T norm = 0;
  /// The share of the step to take.
  T length = 1;
  /// The residual's squared norm, and the goal for its norm.
  T squares = 0;
  T goal = 0;
  /// The largest share of the residual that a round of the conjugate gradients has left.
  T slowest = 0;
  /// Whether the step needs no pass to confirm it, once its equation is solved.
  bool is_last_step = false;
};

/// Where the search stands, with an entry for each group.
template <class T>
struct SearchState {
  GroupSearch<T>* groups;
  /// Flags: the search has ended; this pass takes no new step; its conjugate gradients have ended.
  int *has_ended, *keeps_step, *is_solved;
  /// `not_converged` until the search ends.
  int* statuses;
};

/// Decides how one group goes on after a pass.
template <class T>
struct JudgePass {
  SearchState<T> state;
  const int* start_statuses;
  const int* member_statuses;
  const int* offsets;
  double tolerance;
  T last_step_from;
  bool is_first;

  EEGSWEEP_DEVICE void operator()(Index g) const {
    using Rules = NewtonProgress<T>;
    using Next = typename Rules::Next;
    if (state.has_ended[g] != 0) return;
    const T squares = state.groups[g].squares;
    GroupSearch<T> search = is_first ? GroupSearch<T>{} : state.groups[g];

    const int status = std::max(start_statuses[g], worst_status(member_statuses, offsets[g], offsets[g + 1]));
    const T norm = std::sqrt(squares);
    const Next next = status == 0 ? search.progress.after_pass(norm, tolerance) : Next::stop;
    state.statuses[g] = next == Next::stop ? status : static_cast<int>(Status::not_converged);
    state.has_ended[g] = next == Next::stop ? 1 : 0;
    state.keeps_step[g] = next == Next::step ? 0 : 1;
    state.is_solved[g] = state.keeps_step[g];

    search.is_last_step =
        next == Next::step && Rules::is_last_step(norm, norm / search.norm, last_step_from, tolerance);
    search.goal = search.is_last_step ? Rules::last_residual_goal(norm, tolerance)
                                      : Rules::residual_goal(norm, tolerance);
    search.length = next == Next::halve_last_step ? search.length / 2 : 1;
    search.norm = norm;
    search.squares = squares;
    search.slowest = 0;
    state.groups[g] = search;
  }
};

/// One entry of I + Y + Y²/2, where Y is -length · step / 2 over 2 to the power `kSquarings`. So many
/// squarings make it nearly exp(-length · step / 2). It is positive definite whatever the step, and its error
/// is of third order, so Newton's method stays quadratic.
template <class T>
struct StepFactor {
  static constexpr int kSquarings = 3;

  SearchState<T> state;
  const T* steps;
  int n;
  T* factors;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index g = e / (n * n);
    if (state.has_ended[g] != 0) return;
    const auto entry = static_cast<int>(e - g * n * n);
    const T* row = steps + g * n * n + entry / n * n;
    const T* column = steps + g * n * n + entry % n;

    T of_square = 0;
    EEGSWEEP_UNROLLED
    for (int k = 0; k < n; ++k) of_square += row[k] * column[k * n];
    const T scale = -state.groups[g].length / (2 << kSquarings);
    factors[e] = (entry % (n + 1) == 0 ? 1 : 0) + scale * (steps[e] + scale / 2 * of_square);
  }
};

/// Ends one group's search if the step that it has just taken was sure to reach the tolerance.
template <class T>
struct EndAfterLastStep {
  SearchState<T> state;

  EEGSWEEP_DEVICE void operator()(Index g) const {
    if (state.has_ended[g] != 0 || !state.groups[g].is_last_step || state.is_solved[g] == 0) return;
    state.has_ended[g] = 1;
    state.statuses[g] = static_cast<int>(Status::ok);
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
    const Index g = block.index();
    if ((phase == Phase::measure ? state.has_ended : state.is_solved)[g] != 0) return;
    if (phase == Phase::advance) return advance(block);

    if (phase == Phase::measure) {
      const T squares = dot(block, residual, residual);
      if (block.rank() == 0) state.groups[g].squares = squares;
      return;
    }
    for_entries(block, [&](Index e) {
      step[e] = 0;
      direction[e] = residual[e];
    });
    if (block.rank() == 0) raise_flag(any);
  }

 private:
  template <class Block, class Body>
  EEGSWEEP_DEVICE void for_entries(Block block, Body body) const {
    for (Index e = block.rank(); e < size; e += block.size()) body(block.index() * size + e);
  }

  template <class Block>
  EEGSWEEP_DEVICE T dot(Block block, const T* a, const T* b) const {
    T sum = 0;
    for_entries(block, [&](Index e) { sum += a[e] * b[e]; });
    return block_sum(block, sum);
  }

  template <class Block>
  EEGSWEEP_DEVICE void advance(Block block) const {
    GroupSearch<T>& search = state.groups[block.index()];
    const T before = search.squares;
    const T goal = search.goal;
    const T slowest_before = search.slowest;
    const bool is_last_step = search.is_last_step;

    const T length = before / dot(block, direction, product);
    for_entries(block, [&](Index e) {
      step[e] += length * direction[e];
      residual[e] -= length * product[e];
    });
    const T after = dot(block, residual, residual);

    const T slowest = std::max(slowest_before, std::sqrt(after / before));
    const T share_left = NewtonProgress<T>::share_left_by_unseen_step(slowest, length);
    // No pass confirms the last step, so its unseen part is only a margin.
    const bool is_solved = std::sqrt(after) * (is_last_step ? 1 : share_left) <= goal;
    for_entries(block, [&](Index e) {
      direction[e] = residual[e] + after / before * direction[e];
      if (is_solved && share_left < 1) step[e] += length * direction[e];
    });

    if (block.rank() != 0) return;
    search.squares = after;
    search.slowest = slowest;
    if (!is_solved) return raise_flag(any);
    state.is_solved[block.index()] = 1;
  }
};

}  // namespace eegsweep::kernels::cuda
