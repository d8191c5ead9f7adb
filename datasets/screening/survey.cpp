#include "datasets/screening/survey.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "datasets/screening/spans.hpp"

namespace eegsweep::datasets {

void read_in_pieces(const Recording& recording, const SampleReader& read, const PieceVisitor& visit) {
  constexpr Index kValuesAtOnce = 1 << 17;
  std::map<double, std::vector<int>> by_rate;
  for (int c = 0; c < std::ssize(recording.channels); ++c) by_rate[recording.channels[c].sfreq].push_back(c);
  std::vector<double> values;
  for (const auto& [rate, channels] : by_rate) {
    const Index total = recording.at_rate_of(channels.front(), recording.samples());
    const Index step =
        recording.epoched ? recording.segments.front().samples : kValuesAtOnce / std::ssize(channels);
    for (Index first = 0; first < total; first += step) {
      const Index count = std::min(step, total - first);
      values.resize(count * channels.size());
      read(first, count, channels, values.data());
      for (Index k = 0; k < std::ssize(channels); ++k)
        visit(channels[k], first, std::span(values).subspan(k * count, count));
    }
  }
}

Survey::Survey(const Recording& recording, const SampleReader& read, const ScreeningOptions& options)
    : band(recording.samples(), recording.sfreq, std::ssize(recording.channels)) {
  for (Index k = 0; k < std::ssize(recording.events); ++k) {
    if (recording.events[k].segment >= 0 && options.is_cue(recording.events[k])) cues.push_back(k);
  }
  for (const Channel& channel : recording.channels) logs.emplace_back(channel, recording.saturation_run);
  excerpt.emplace(positions(recording), std::ssize(recording.channels));
  const std::vector<int> probed = cues.empty() ? std::vector<int>() : probe_channels(recording);
  probes.resize(probed.size());
  for (std::vector<double>& probe : probes) probe.reserve(recording.samples());
  read_in_pieces(recording, read, [&](int channel, Index first, std::span<const double> values) {
    digest.add_bytes(std::as_bytes(values));
    if (!recording.channels[channel].is_eeg || recording.channels[channel].sfreq != recording.sfreq) return;
    logs[channel].add(values, first);
    excerpt->add(channel, first, values);
    band.add(channel, first, values);
    if (const auto probe = std::ranges::find(probed, channel); probe != probed.end()) {
      std::vector<double>& kept = probes[probe - probed.begin()];
      kept.insert(kept.end(), values.begin(), values.end());
    }
  });
}

std::vector<Index> Survey::positions(const Recording& recording) {
  constexpr Index kMostValues = 1 << 24;
  const Index total = recording.samples();
  moments = std::min(kMoments, total);
  std::vector<Index> all;
  // Uneven steps meet no rhythm, and no place in an epoch, more often than another.
  const auto spread = [&](Index k, Index count) {
    return static_cast<Index>((k + std::fmod(k * std::numbers::phi, 1)) * total / count);
  };
  all.reserve(moments + 2 * kPairs);
  for (Index k = 0; k < moments; ++k) all.push_back(spread(k, moments));
  for (Index k = 0; k < kPairs; ++k) {
    const Index at = spread(k, kPairs);
    const Segment& segment = *first_ending_after(recording.segments, at);
    const Index lag = std::min(std::max<Index>(1, std::lround(recording.sfreq / 10)), segment.samples - 1);
    all.push_back(std::min(at, segment.first + segment.samples - 1 - lag));
    all.push_back(all.back() + lag);
  }
  if (std::ssize(cues) * kInTrial * std::ssize(recording.channels) > kMostValues) return all;
  for (const Index cue : cues) {
    const Segment span = content_span(recording, recording.events[cue]);
    for (Index k = 0; k < kInTrial; ++k)
      all.push_back(
          std::min(total - 1, span.first + k * k % 7 * span.samples / 128 + k * span.samples / kInTrial));
  }
  return all;
}

}  // namespace eegsweep::datasets
