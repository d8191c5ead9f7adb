#include "datasets/screening/trial_content.hpp"

#include <xxhash.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "datasets/channel_names.hpp"
#include "datasets/screening/spans.hpp"
#include "datasets/text.hpp"
#include "datasets/wide_loops.hpp"

namespace eegsweep::datasets {

EEGSWEEP_WIDE_LOOPS std::vector<Likeness> near_sketches(const Sketch& sketch,
                                                        std::span<const Sketch> others) {
  constexpr int kFewestSigns = 64, kMostInHalf = 36;
  constexpr double kFarthest = 0.2;
  std::vector<Likeness> near;
  for (Index k = 0; k < std::ssize(others); ++k) {
    const Sketch& other = others[k];
    if (std::popcount(sketch.rising[0] ^ other.rising[0]) +
            std::popcount(sketch.rising[2] ^ other.rising[2]) >
        kMostInHalf)
      continue;
    int differing = 0, set = 0;
    for (std::size_t w = 0; w < sketch.rising.size(); ++w) {
      differing +=
          std::popcount((sketch.rising[w] ^ other.rising[w]) | (sketch.falling[w] ^ other.falling[w]));
      set += std::popcount(sketch.rising[w] | other.rising[w] | sketch.falling[w] | other.falling[w]);
    }
    if (set >= kFewestSigns && differing < kFarthest * set)
      near.push_back({k, static_cast<double>(differing) / set});
  }
  return near;
}

std::vector<int> probe_channels(const Recording& recording) {
  std::vector<std::pair<std::string, int>> named;
  for (int c = 0; c < std::ssize(recording.channels); ++c) {
    if (!recording.channels[c].is_eeg || recording.channels[c].sfreq != recording.sfreq) continue;
    const std::string key = channel_key(recording.channels[c].name);
    // Those that nearly every montage of motor imagery has come first.
    named.emplace_back(key == "c3" || key == "c4" || key == "cz" ? " " + key : key, c);
  }
  std::ranges::stable_sort(named, natural_less, &std::pair<std::string, int>::first);
  std::vector<int> channels;
  for (std::size_t k = 0; k < std::min<std::size_t>(3, named.size()); ++k)
    channels.push_back(named[k].second);
  return channels;
}

Segment content_span(const Recording& recording, const Event& cue) {
  const Segment usual = span_of(recording, cue, {0.5, 2.5});
  return recording.epoched && (usual.samples < recording.sfreq || recording.holds_covariances)
             ? recording.segments[cue.segment]
             : usual;
}

Sketch sketch_of(const Probes& probes, Segment span, double sfreq) {
  constexpr Index kSigns = 256;
  // A tenth of a second is a whole number of periods of either mains frequency, which cancels if the rate
  // allows that lag.
  const Index lag = std::min<Index>(std::lround(sfreq / 10), span.samples / 8), room = span.samples - 2 * lag;
  if (probes.empty() || lag < 1 || room * std::ssize(probes) < kSigns / 4) return {};
  std::array<double, kSigns> bends{};
  double size = 0;
  for (Index k = 0, probe = 0; k < kSigns; ++k, probe = probe + 1 < std::ssize(probes) ? probe + 1 : 0) {
    const double* at = &probes[probe][span.first + lag + k * room / kSigns];
    bends[k] = at[-lag] - 2 * at[0] + at[lag];
    size += std::abs(bends[k]);
  }
  // What is zero in whole steps must not get a sign from rounding.
  const double zero = 1e-3 * size / kSigns;
  Sketch sketch;
  for (Index k = 0; k < kSigns; ++k) {
    sketch.rising[k / 64] |= std::uint64_t{bends[k] > zero} << k % 64;
    sketch.falling[k / 64] |= std::uint64_t{bends[k] < -zero} << k % 64;
  }
  return sketch;
}

Sketch exact_sketch_of(const Probes& probes, Segment span) {
  Sketch sketch;
  for (std::size_t k = 0; k < sketch.rising.size(); ++k) {
    sketch.rising[k] = k;
    for (const std::vector<double>& probe : probes)
      sketch.rising[k] =
          XXH3_64bits_withSeed(probe.data() + span.first, span.samples * sizeof(double), sketch.rising[k]);
    sketch.falling[k] = ~sketch.rising[k];
  }
  return sketch;
}

namespace {

constexpr Index kWaveformSteps = 12;

/// Of every probe's next `kWaveformSteps` values, scaled to their range. Zero if all are flat there.
std::uint64_t waveform_key(const Probes& probes, Index first, Index stride) {
  // No ratio of small whole numbers lies on the border between two levels.
  constexpr double kLevels = 100 * std::numbers::pi;
  std::uint64_t key = 0;
  for (const std::vector<double>& probe : probes) {
    const double* values = &probe[first];
    double widest = 0;
    for (Index k = 1; k <= kWaveformSteps; ++k)
      widest = std::max(widest, std::abs(values[k * stride] - values[0]));
    if (!(widest > 1e-300 && widest < HUGE_VAL)) continue;
    for (Index k = 1; k <= kWaveformSteps; ++k) {
      const double level = (values[k * stride] - values[0]) * (kLevels / widest) + 1000.5;
      key = key * 0x9E3779B97F4A7C15 + (level > 0 ? static_cast<std::uint64_t>(level) : 0);
    }
  }
  return key;
}

/// `values` start at the landmark.
Landmark landmark_at(std::uint64_t key, double seconds, const double* values, Index stride) {
  Landmark landmark{key, seconds};
  std::array<double, kWaveformSteps / 2> bends{};
  double widest = 0;
  double level = 0;
  for (Index k = 0; k < std::ssize(bends); ++k) {
    const double* at = values + (2 * k + 1) * stride;
    bends[k] = at[-stride] - 2 * at[0] + at[stride];
    widest = std::max(widest, std::abs(bends[k]));
    level = std::max(level, std::abs(at[0]));
  }
  if (!(widest > 0 && std::isfinite(bends[0]))) return landmark;

  for (Index k = 0; k < std::ssize(bends); ++k) landmark.bends[k] = static_cast<float>(bends[k] / widest);
  // Each copy may have been scaled and stored as 32-bit numbers.
  landmark.tolerance = static_cast<float>(1e-5 + 1e-6 * level / widest);
  return landmark;
}

}  // namespace

bool Landmark::is_same_as(const Landmark& other) const {
  return key == other.key && std::ranges::equal(bends, other.bends, [&](float a, float b) {
           return std::abs(a - b) <= tolerance + other.tolerance;
         });
}

std::vector<Landmark> landmarks_of(const Probes& probes, Segment epoch, Index cue, double sfreq) {
  const Index stride = std::max<Index>(1, std::lround(sfreq / 100)), reach = 4 * stride;
  std::vector<Landmark> landmarks;
  if (probes.empty()) return landmarks;
  const double* values = probes.front().data() + epoch.first;
  // A drift does not move the steepest rise, as it would the highest value.
  const auto rise = [&](Index t) { return values[t + 1] - values[t]; };
  for (Index t = reach; t + kWaveformSteps * stride < epoch.samples;) {
    const double own = rise(t), margin = 1e-3 * std::abs(own);
    Index steeper = t + 1, before = t - 1;
    while (steeper <= t + reach && !(rise(steeper) > own + margin)) ++steeper;
    while (steeper > t + reach && before >= t - reach && rise(before) < own - margin) --before;
    if (const std::uint64_t key = before < t - reach ? waveform_key(probes, epoch.first + t, stride) : 0;
        key != 0)
      landmarks.push_back(landmark_at(key, (t - cue) / sfreq, values + t, stride));
    t = steeper;
  }
  return landmarks;
}

}  // namespace eegsweep::datasets
