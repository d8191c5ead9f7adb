#pragma once

// IIR filters, parallel in time. A filter is linear, so its state after a segment of samples is what the
// segment leaves from rest, plus a matrix times the state before it. A pass runs every segment from rest,
// joins their states, and then runs every segment again from its true state.
//
// The join is a prefix scan over groups of `kScanGroup` nodes, where a node is the state at
// the end of a segment. Going up, the last node of each group takes in the others, and becomes a node of the
// next level. Going down, each group passes the true state before it along its nodes. No thread walks more
// than one group.

#include "kernels/cuda/bodies/block.hpp"
#include "kernels/iir.hpp"

namespace eegsweep::kernels::cuda {

constexpr int kSegmentSamples = 128;
constexpr int kScanGroup = 16;

/// The nodes of one level of the scan lie `stride` segments apart.
struct ScanLevel {
  int stride;
  /// Where its transitions start among a filter's.
  int first_transition;

  /// The end of the last segment is no node, since nothing follows it.
  constexpr int nodes(int segments) const { return (segments - 1) / stride; }
  /// The segment that starts at a node.
  constexpr Index segment_after(int node) const { return Index{node + 1} * stride; }
};

/// Where a filter's sections lie, and how it runs.
struct FilterPlan {
  int first_section, sections, padding;
  bool two_passes, starts_settled;
};

/// One sample through one section, whose coefficients are rounded to T.
template <class T, class Number>
constexpr Number through_section(const Biquad& section, Number x, Number& first, Number& second) {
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
  /// Filters × `transitions_each` × `most_states` × `most_states`: in each row, what silence makes of one
  /// unit state. A level has them over 1 to `kScanGroup` - 1 strides, and the last level over one.
  const double* transitions;
  const FilterPlan* plans;
  const Biquad* sections;
  Index rows, filters;
  int samples, tail_length, segments, most_states, transitions_each;
  bool is_backward;

  constexpr int steps(FilterPlan plan) const {
    return is_backward ? (plan.two_passes ? samples + plan.padding : 0) : samples + 2 * plan.padding;
  }
  constexpr int segments_of(FilterPlan plan) const {
    return (steps(plan) + kSegmentSamples - 1) / kSegmentSamples;
  }
  constexpr int time_of(FilterPlan plan, int step) const {
    return is_backward ? steps(plan) - 1 - step : step - plan.padding;
  }
  /// A strip is one segment of one row, and they count row by row within a segment.
  constexpr T& state(Index filter, int k, Index strip) const {
    return states[(filter * most_states + k) * segments * rows + strip];
  }
  /// What the state at the start of a strip adds to state k after some strides of silence.
  EEGSWEEP_DEVICE double carried(Index filter, int k, Index strip, ScanLevel level, int strides) const {
    const double* transition =
        transitions +
        (filter * transitions_each + level.first_transition + strides - 1) * most_states * most_states;
    double sum = 0;
    // A section's state reaches only its own and later ones.
    for (int l = 0; l <= (k | 1); ++l) sum += transition[l * most_states + k] * state(filter, l, strip);
    return sum;
  }
  constexpr T& filtered(Index filter, Index row, int t) const {
    row += filter * rows;
    return t < samples ? output[row * samples + t] : tails[row * tail_length + t - samples];
  }
  /// The forward pass reads the input with its odd extension, 2 x(0) - x(-t) before the start and the like
  /// after the end. There this is the sample that is mirrored.
  constexpr const T& incoming(Index filter, Index row, int t) const {
    if (is_backward) return filtered(filter, row, t);
    return input[row * samples + std::min(std::max(t, -t), 2 * (samples - 1) - t)];
  }
  constexpr bool is_mirrored(int t) const { return !is_backward && (t < 0 || t >= samples); }
  constexpr T mirror(Index row, int t, T sample) const {
    return 2 * input[row * samples + (t < 0 ? 0 : samples - 1)] - sample;
  }
};

/// The scan's way up: one state of the last node of one whole group, for one row under one filter.
template <class T>
struct SumSegmentGroups {
  FilterPass<T> pass;
  ScanLevel level;
  Index groups;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const Index row = item % pass.rows;
    const auto k = static_cast<int>(item / pass.rows % pass.most_states);
    const Index filter_and_group = item / pass.rows / pass.most_states;
    const Index filter = filter_and_group / groups;
    const int last = static_cast<int>(filter_and_group % groups + 1) * kScanGroup - 1;
    const FilterPlan plan = pass.plans[filter];
    if (k >= 2 * plan.sections || last >= level.nodes(pass.segments_of(plan))) return;

    T& total = pass.state(filter, k, level.segment_after(last) * pass.rows + row);
    double sum = total;
    EEGSWEEP_ROLLED
    for (int strides = 1; strides < kScanGroup; ++strides)
      sum += pass.carried(filter, k, level.segment_after(last - strides) * pass.rows + row, level, strides);
    total = static_cast<T>(sum);
  }
};

/// The scan's way down: the true states of one group, for one row under one filter. The node before the group
/// and the group's last are true already, from the level above.
template <class T>
struct JoinSegments {
  FilterPass<T> pass;
  ScanLevel level;
  Index groups;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const Index row = item % pass.rows;
    const Index filter = item / pass.rows / groups;
    const int first = static_cast<int>(item / pass.rows % groups) * kScanGroup;
    const FilterPlan plan = pass.plans[filter];
    const int end = std::min(first + kScanGroup - 1, level.nodes(pass.segments_of(plan)));

    // The very first node is true, since the first segment ran from its true state.
    for (int node = std::max(first, 1); node < end; ++node) {
      const Index earlier = level.segment_after(node - 1) * pass.rows + row;
      for (int k = 0; k < 2 * plan.sections; ++k) {
        T& state = pass.state(filter, k, earlier + level.stride * pass.rows);
        state = static_cast<T>(state + pass.carried(filter, k, earlier, level, 1));
      }
    }
  }
};

/// One thread filters one strip. Samples pass through a shared tile, so that a warp reads and writes global
/// memory along a row although each thread walks its own.
template <class T>
struct FilterSegments {
  static constexpr int kTile = kWarp;
  static constexpr Residency kResidency{.threads = kWarp, .blocks = 16};

  FilterPass<T> pass;
  /// It then writes no samples, and leaves each segment's last state as that of the next. A row's first
  /// segment starts from its true state either way.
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
      const Column column{.samples = tile + block.rank(),
                          .first_row = first_strip % pass.rows,
                          .first_step = first_step + done + block.rank(),
                          .count = count,
                          .steps = steps};
      load_column(plan, filter, column);
      block.sync();
      if (block.rank() < count)
        run_tile(plan, filter, first_strip + block.rank(), done, tile + block.rank() * (kTile + 1));
      block.sync();
      if (is_from_rest) continue;
      for_samples(plan, column, [&](T sample, Index row, int t) {
        if (t >= 0) pass.filtered(filter, row, t) = sample;
      });
    }
  }

 private:
  /// One thread's column of the tile, which has a sample of each of the block's `count` strips.
  struct Column {
    T* samples;
    Index first_row;
    int first_step;
    int count;
    /// Those of the pass. A sample from there on does not exist.
    int steps;

    EEGSWEEP_DEVICE T& at(int strip) const { return samples[strip * (kTile + 1)]; }
  };

  /// Where one of a column's samples lies in the pass.
  struct Cursor {
    Index row;
    int step;

    EEGSWEEP_DEVICE void go_to_next_strip(Index rows) {
      if (++row < rows) return;
      row = 0;
      step += kSegmentSamples;
    }
  };

  /// It has several loads under way before it writes any sample to the tile.
  EEGSWEEP_DEVICE void load_column(FilterPlan plan, Index filter, Column column) const {
    constexpr int kLoads = 8;
    Cursor cursor{column.first_row, column.first_step};
    bool has_padding = false;
    EEGSWEEP_ROLLED
    for (int first = 0; first < column.count; first += kLoads) {
      T samples[kLoads];
      for (int r = 0; r < kLoads; ++r) {
        const bool exists = first + r < column.count && cursor.step < column.steps;
        const int t = pass.time_of(plan, cursor.step);
        samples[r] = exists ? pass.incoming(filter, cursor.row, t) : 0;
        has_padding = has_padding || (exists && pass.is_mirrored(t));
        cursor.go_to_next_strip(pass.rows);
      }
      for (int r = 0; r < kLoads; ++r) column.at(first + r) = samples[r];
    }

    if (!has_padding) return;
    for_samples(plan, column, [&](T& sample, Index row, int t) {
      if (pass.is_mirrored(t)) sample = pass.mirror(row, t, sample);
    });
  }

  /// Calls `body(sample, row, t)` for the samples of a column that exist.
  template <class Body>
  EEGSWEEP_DEVICE void for_samples(FilterPlan plan, Column column, Body body) const {
    Cursor cursor{column.first_row, column.first_step};
    for (int r = 0; r < column.count && cursor.step < column.steps; ++r) {
      body(column.at(r), cursor.row, pass.time_of(plan, cursor.step));
      cursor.go_to_next_strip(pass.rows);
    }
  }

  /// Samples past the end of a row are never written, and spoil only a state that no one reads.
  EEGSWEEP_DEVICE void run_tile(FilterPlan plan, Index filter, Index strip, int done, T* samples) const {
    const Index place = is_from_rest ? strip + pass.rows : strip;
    const bool is_first_segment = strip < pass.rows;
    const bool starts = done == 0 && (is_from_rest || is_first_segment);
    // A settled filter starts as if its first sample had always been there.
    const T level = is_first_segment && plan.starts_settled ? samples[0] : 0;
    EEGSWEEP_ROLLED
    for (int s = 0; s < plan.sections; ++s) {
      const Biquad section = pass.sections[plan.first_section + s];
      T first = starts ? T(section.steady0) * level : pass.state(filter, 2 * s, place);
      T second = starts ? T(section.steady1) * level : pass.state(filter, 2 * s + 1, place);
      EEGSWEEP_WIDELY_UNROLLED
      for (int k = 0; k < kTile; ++k) samples[k] = through_section<T>(section, samples[k], first, second);
      pass.state(filter, 2 * s, place) = first;
      pass.state(filter, 2 * s + 1, place) = second;
    }
  }
};

}  // namespace eegsweep::kernels::cuda
