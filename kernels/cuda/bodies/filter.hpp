#pragma once

// IIR filters, parallel in time. A filter is linear, so its state after a segment of samples is what the
// segment leaves from rest, plus a matrix times the state before it. A pass runs every segment from rest,
// joins their states in order, and then runs every segment again from its true state.

#include "kernels/cuda/bodies/block.hpp"
#include "kernels/iir.hpp"

namespace eegsweep::kernels::cuda {

constexpr int kSegmentSamples = 128;

/// Where a filter's sections lie, and how it runs.
struct FilterPlan {
  int first_section, sections, padding;
  bool two_passes, starts_settled;
};

/// One sample through one section, whose coefficients are rounded to T.
template <class T, class Number>
EEGSWEEP_DEVICE Number through_section(const Biquad& section, Number x, Number& first, Number& second) {
  const Number y = T(section.b0) * x + first;
  first = T(section.b1) * x + second - T(section.a1) * y;
  second = T(section.b2) * x - T(section.a2) * y;
  return y;
}

/// What the kernels of one pass over every row with every filter share.
template <class T>
struct FilterPass {
  const T* input;
  T* output;
  /// For each filter and row, `tail_length` places for what the forward pass makes of the end's padding.
  T* tails;
  /// Filters × `most_states` × segments × rows: the state at the start of each segment.
  T* states;
  /// Filters × `most_states` × `most_states`: in each row, what a segment of silence makes of one unit state.
  double* transitions;
  const FilterPlan* plans;
  const Biquad* sections;
  Index rows, filters;
  int samples, tail_length, segments, most_states;
  bool is_backward;

  constexpr int steps(FilterPlan plan) const {
    return is_backward ? (plan.two_passes ? samples + plan.padding : 0) : samples + 2 * plan.padding;
  }
  constexpr int time_of(FilterPlan plan, int step) const {
    return is_backward ? steps(plan) - 1 - step : step - plan.padding;
  }
  /// A strip is one segment of one row, and they count row by row within a segment.
  constexpr T& state(Index filter, int k, Index strip) const {
    return states[(filter * most_states + k) * segments * rows + strip];
  }
  constexpr T& filtered(Index filter, Index row, int t) const {
    row += filter * rows;
    return t < samples ? output[row * samples + t] : tails[row * tail_length + t - samples];
  }
  /// The forward pass reads the input with its odd extension.
  constexpr T incoming(Index filter, Index row, int t) const {
    if (is_backward) return filtered(filter, row, t);
    const T* x = input + row * samples;
    if (t < 0) return 2 * x[0] - x[-t];
    return t < samples ? x[t] : 2 * x[samples - 1] - x[2 * (samples - 1) - t];
  }
};

/// One row of one filter's `transitions`.
template <class T>
struct FilterTransition {
  FilterPass<T> pass;

  EEGSWEEP_DEVICE void operator()(Index row) const {
    const FilterPlan plan = pass.plans[row / pass.most_states];
    double* state = pass.transitions + row * pass.most_states;
    for (int k = 0; k < pass.most_states; ++k) state[k] = k == row % pass.most_states ? 1 : 0;
    for (int step = 0; step < kSegmentSamples; ++step) {
      double x = 0;
      EEGSWEEP_ROLLED
      for (int s = 0; s < plan.sections; ++s)
        x = through_section<T>(pass.sections[plan.first_section + s], x, state[2 * s], state[2 * s + 1]);
    }
  }
};

/// The true states of one row under one filter, from those that its segments leave from rest.
template <class T>
struct JoinSegments {
  FilterPass<T> pass;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const Index filter = item / pass.rows, row = item % pass.rows;
    const FilterPlan plan = pass.plans[filter];
    if (pass.steps(plan) == 0) return;
    const T level = plan.starts_settled ? pass.incoming(filter, row, pass.time_of(plan, 0)) : 0;
    for (int s = 0; s < plan.sections; ++s) {
      pass.state(filter, 2 * s, row) = T(pass.sections[plan.first_section + s].steady0) * level;
      pass.state(filter, 2 * s + 1, row) = T(pass.sections[plan.first_section + s].steady1) * level;
    }
    const double* transition = pass.transitions + filter * pass.most_states * pass.most_states;
    for (int segment = 1; segment * kSegmentSamples < pass.steps(plan); ++segment) {
      const Index strip = segment * pass.rows + row;
      for (int k = 0; k < 2 * plan.sections; ++k) {
        double sum = pass.state(filter, k, strip);
        // A section's state reaches only its own and later ones.
        for (int l = 0; l <= (k | 1); ++l)
          sum += transition[l * pass.most_states + k] * pass.state(filter, l, strip - pass.rows);
        pass.state(filter, k, strip) = static_cast<T>(sum);
      }
    }
  }
};

/// One thread filters one strip. Samples pass through a shared tile, so that a warp reads and writes global
/// memory along a row although each thread walks its own.
template <class T>
struct FilterSegments {
  static constexpr int kTile = kWarp;

  FilterPass<T> pass;
  /// It then writes no samples, and leaves each segment's last state as that of the next.
  bool is_from_rest;

  constexpr Index strips() const { return (pass.segments - (is_from_rest ? 1 : 0)) * pass.rows; }
  Geometry geometry() const {
    return {pass.filters * blocks_for(strips(), kTile), kTile, bytes_for<T>(kTile * (kTile + 1))};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index filter = block.index() / blocks_for(strips(), kTile),
                first_strip = block.index() % blocks_for(strips(), kTile) * kTile;
    const FilterPlan plan = pass.plans[filter];
    const int count = static_cast<int>(std::min<Index>(kTile, strips() - first_strip)),
              steps = pass.steps(plan);
    const int first_step = static_cast<int>(first_strip / pass.rows) * kSegmentSamples;
    T* tile = block.template shared<T>();
    for (int done = 0; done < kSegmentSamples && first_step + done < steps; done += kTile) {
      // Calls `move(sample, row, t)` for this thread's column of the tile.
      const auto down_the_column = [&](auto move) {
        Index row = first_strip % pass.rows;
        int step = first_step + done + block.rank();
        for (int r = 0; r < count && step < steps; ++r) {
          move(tile[r * (kTile + 1) + block.rank()], row, pass.time_of(plan, step));
          if (++row < pass.rows) continue;
          row = 0;
          step += kSegmentSamples;
        }
      };
      down_the_column([&](T& sample, Index row, int t) { sample = pass.incoming(filter, row, t); });
      block.sync();
      if (block.rank() < count)
        run_tile(plan, filter, first_strip + block.rank(), done, tile + block.rank() * (kTile + 1));
      block.sync();
      if (is_from_rest) continue;
      down_the_column([&](T& sample, Index row, int t) {
        if (t >= 0) pass.filtered(filter, row, t) = sample;
      });
    }
  }

 private:
  /// Samples past the end of a row are never written, and spoil only a state that no one reads.
  EEGSWEEP_DEVICE void run_tile(FilterPlan plan, Index filter, Index strip, int done, T* samples) const {
    const Index place = is_from_rest ? strip + pass.rows : strip;
    const bool starts = is_from_rest && done == 0;
    EEGSWEEP_ROLLED
    for (int s = 0; s < plan.sections; ++s) {
      const Biquad section = pass.sections[plan.first_section + s];
      T first = starts ? 0 : pass.state(filter, 2 * s, place),
        second = starts ? 0 : pass.state(filter, 2 * s + 1, place);
      for (int k = 0; k < kTile; ++k) samples[k] = through_section<T>(section, samples[k], first, second);
      pass.state(filter, 2 * s, place) = first;
      pass.state(filter, 2 * s + 1, place) = second;
    }
  }
};

}  // namespace eegsweep::kernels::cuda
