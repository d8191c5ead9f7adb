#pragma once

#include "kernels/cuda/bodies/block.hpp"
#include "kernels/iir.hpp"

namespace eegsweep::kernels::cuda {

/// Where a filter's sections lie, and how it runs.
struct FilterPlan {
  int first_section, sections, padding;
  bool two_passes, starts_settled;
};

/// One thread filters one row with one filter. Samples pass through a shared tile, so that a warp
/// reads and writes global memory along a row although each thread walks its own.
template <class T>
struct FilterRows {
  static constexpr int kTile = kWarp, kCoefficients = 7;

  const T* input;
  T* output;
  /// For each filter and row, `tail_length` places for what the forward pass makes of the end's padding.
  T* tails;
  const FilterPlan* plans;
  const Biquad* sections;
  Index rows, samples, filters, tail_length;

  Geometry geometry() const {
    return {filters * blocks_for(rows, kTile), kTile,
            bytes_for<T>(kTile * (kTile + 1) + kMaxFilterOrder * kCoefficients)};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index filter = block.index() / blocks_for(rows, kTile);
    const Index first_row = block.index() % blocks_for(rows, kTile) * kTile;
    const FilterPlan plan = plans[filter];
    T* coefficients = block.template shared<T>() + kTile * (kTile + 1);
    if (block.rank() < plan.sections) {
      const Biquad s = sections[plan.first_section + block.rank()];
      T* own = coefficients + block.rank() * kCoefficients;
      own[0] = s.b0, own[1] = s.b1, own[2] = s.b2, own[3] = s.a1, own[4] = s.a2, own[5] = s.steady0,
      own[6] = s.steady1;
    }
    for (int pass = 0; pass < (plan.two_passes ? 2 : 1); ++pass)
      run_pass(block, plan, filter, first_row, pass == 1);
  }

 private:
  /// The input with its odd extension.
  EEGSWEEP_DEVICE T extended(Index row, Index t) const {
    const T* x = input + row * samples;
    if (t < 0) return 2 * x[0] - x[-t];
    return t < samples ? x[t] : 2 * x[samples - 1] - x[2 * (samples - 1) - t];
  }

  EEGSWEEP_DEVICE T& filtered(Index row, Index t) const {
    return t < samples ? output[row * samples + t] : tails[row * tail_length + t - samples];
  }

  template <class Block>
  EEGSWEEP_DEVICE void run_pass(Block block, FilterPlan plan, Index filter, Index first_row,
                                bool backward) const {
    T* tile = block.template shared<T>();
    const T* coefficients = tile + kTile * (kTile + 1);
    const Index steps = samples + (backward ? 1 : 2) * plan.padding;
    const Index own_rows = rows - first_row < kTile ? rows - first_row : kTile;
    T state0[kMaxFilterOrder] = {}, state1[kMaxFilterOrder] = {};
    for (Index done = 0; done < steps; done += kTile) {
      const Index step = done + block.rank();
      const Index t = backward ? steps - 1 - step : step - plan.padding;
      for (Index r = 0; r < own_rows && step < steps; ++r) {
        tile[r * (kTile + 1) + block.rank()] =
            backward ? filtered(filter * rows + first_row + r, t) : extended(first_row + r, t);
      }
      block.sync();
      T* own = tile + block.rank() * (kTile + 1);
      for (int k = 0; block.rank() < own_rows && k < kTile && done + k < steps; ++k) {
        const T level = own[k];
        const bool starts = plan.starts_settled && done + k == 0;
        T x = level;
        EEGSWEEP_UNROLL
        for (int s = 0; s < kMaxFilterOrder; ++s) {
          if (s >= plan.sections) continue;
          const T* c = coefficients + s * kCoefficients;
          const T y = c[0] * x + (starts ? c[5] * level : state0[s]);
          state0[s] = c[1] * x + (starts ? c[6] * level : state1[s]) - c[3] * y;
          state1[s] = c[2] * x - c[4] * y;
          x = y;
        }
        own[k] = x;
      }
      block.sync();
      for (Index r = 0; r < own_rows && step < steps && t >= 0; ++r) {
        filtered(filter * rows + first_row + r, t) = tile[r * (kTile + 1) + block.rank()];
      }
    }
    // The backward pass reads what other threads wrote.
    block.sync();
  }
};

}  // namespace eegsweep::kernels::cuda
