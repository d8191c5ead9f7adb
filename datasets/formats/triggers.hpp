#pragma once

#include "datasets/open.hpp"

namespace eegsweep::datasets {

/// A trigger line or a marker column takes this level at this position on the recording's axis.
struct Step {
  double sample = 0;
  /// Empty, or "0", between events.
  std::string level;
};

/// Adds an event for each step that is a cue, lasting until the next step. A level that lines pass through on
/// their way to another, a spike, and the return from a pulse are no cues. `tick` is the line's own sample.
void add_step_events(std::span<const Step> steps, double tick, const ReadOptions& options,
                     Recording& recording);

/// The same for the codes in a channel. Only the bits of `mask` count, and a level that holds from the first
/// sample marks nothing.
void add_trigger_events(int channel, std::uint32_t mask, const ReadOptions& options, Recording& recording);

/// Reads the channel that marker_column names, or else the format's own, or else one named as such channels
/// are.
void read_marker_channel(const ReadOptions& options, Recording& recording);

/// Puts the events in the order of time.
void sort_events(Recording& recording);

}  // namespace eegsweep::datasets
