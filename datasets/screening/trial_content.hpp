#pragma once

// Small summaries of a trial's samples, by which the audit compares trials without reading them again.

#include <array>
#include <map>

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// The signs of 256 second differences spread over a trial. They survive a change of unit, offset, format or
/// rate, and between unrelated trials half of them differ (Charikar 2002).
struct Sketch {
  std::array<std::uint64_t, 4> rising{}, falling{};
};

struct Likeness {
  /// A place in the list.
  Index other = 0;
  /// The share of the signs that differ.
  double distance = 1;
};

/// Those of `others` in which under a fifth of the signs differ. Takes about a nanosecond for each. Strong
/// mains hum makes unrelated trials alike, so these are only suspects; see trial_spectrum.hpp.
std::vector<Likeness> near_sketches(const Sketch& sketch, std::span<const Sketch> others);

/// A steep rise in an epoch. Epochs that share samples have the same landmarks there, whatever their offset
/// and scale (Schleimer et al. 2003).
struct Landmark {
  /// A hash of the waveform that follows.
  std::uint64_t key = 0;
  /// From the cue.
  double seconds = 0;
  /// Some second differences of that waveform, over the largest, and how far rounding may have moved them.
  std::array<float, 6> bends = {};
  float tolerance = 0;

  /// Whether the samples agree to their precision. The key alone is too coarse for that where hum or a blink
  /// dwarfs the EEG.
  bool is_same_as(const Landmark& other) const;
};

struct TrialContent {
  Sketch sketch;
  /// None in a continuous recording, where the cues' places tell what overlaps.
  std::vector<Landmark> landmarks = {};
  /// For each channel of the recording: its mean, and the logarithm of its variance.
  std::vector<float> levels = {}, spreads = {};
  /// The channels that are flat for a while although others are not, with the seconds.
  std::map<std::string, double> flat_channels = {};
};

/// The channels that sketches and landmarks are taken from: up to three, chosen by name so that copies agree.
std::vector<int> probe_channels(const Recording& recording);
/// The part of a trial that its content describes: 0.5 to 2.5 s, or the whole of an epoch that lacks most of
/// it.
Segment content_span(const Recording& recording, const Event& cue);

/// Each of `probes` is a whole channel.
using Probes = std::vector<std::vector<double>>;
Sketch sketch_of(const Probes& probes, Segment span, double sfreq);
/// Equal only for equal samples.
Sketch exact_sketch_of(const Probes& probes, Segment span);
std::vector<Landmark> landmarks_of(const Probes& probes, Segment epoch, Index cue, double sfreq);

}  // namespace eegsweep::datasets
