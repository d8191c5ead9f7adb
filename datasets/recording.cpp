#include "datasets/recording.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "datasets/file_error.hpp"

namespace eegsweep::datasets {

Index Recording::at_rate_of(int channel, Index sample) const {
  return channels[channel].sfreq == sfreq
             ? sample
             : static_cast<Index>(std::floor(sample * (channels[channel].sfreq / sfreq) + 1e-6));
}

Event Recording::event_at(std::string label, double sample) const {
  const double nearest = std::nearbyint(sample);
  if (!(nearest >= 0 && nearest < samples()))
    return {std::move(label), -1, nearest > 0 ? 1 : 0, 0, Flaw::outside};
  const auto position = static_cast<Index>(nearest);
  const Index segment =
      std::ranges::upper_bound(segments, position, {}, &Segment::first) - segments.begin() - 1;
  return {std::move(label), segment, position - segments[segment].first};
}

Event Recording::event_after(std::string label, double seconds) const {
  if (segment_times.empty()) return event_at(std::move(label), seconds * sfreq);
  const Index later = std::ranges::upper_bound(segment_times, seconds + 0.5 / sfreq) - segment_times.begin();
  const Index segment = std::max<Index>(0, later - 1);
  const double rate = segment_rates.empty() ? sfreq : segment_rates[segment];
  const double sample = std::nearbyint((seconds - segment_times[segment]) * rate);
  const bool in_gap = sample < 0 || (sample >= segments[segment].samples && later < std::ssize(segments));
  return event_at(std::move(label), in_gap ? -1 : segments[segment].first + sample);
}

void Recording::cut_at(Index total, std::vector<Index> breaks) {
  std::erase_if(breaks, [&](Index sample) { return sample <= 0 || sample >= total; });
  breaks.push_back(total);
  std::ranges::sort(breaks);
  segments.clear();
  for (const Index end : breaks) {
    if (end > samples()) segments.push_back({samples(), end - samples()});
  }
}

void Recording::split_at(std::vector<Index> breaks) {
  const std::vector<Segment> old = segments;
  const std::vector<double> old_times = std::exchange(segment_times, {}),
                            old_rates = std::exchange(segment_rates, {});
  for (const Segment& segment : old) breaks.push_back(segment.first);
  cut_at(samples(), std::move(breaks));
  for (std::size_t s = 0, from = 0; s < segments.size() && !old_times.empty(); ++s) {
    while (segments[s].first >= old[from].first + old[from].samples) ++from;
    const double rate = old_rates.empty() ? sfreq : old_rates[from];
    segment_times.push_back(old_times[from] + (segments[s].first - old[from].first) / rate);
    segment_rates.push_back(rate);
  }
  for (Event& event : events) {
    if (event.segment < 0) continue;
    const Event moved = event_at("", old[event.segment].first + event.sample);
    event.segment = moved.segment;
    event.sample = moved.sample;
    if (moved.segment < 0) event.flaw = Flaw::outside;
  }
}

void Recording::cut_into_epochs(const std::vector<std::string>& labels, Index length, double tmin) {
  const double cue = -std::nearbyint(tmin * sfreq);
  if (!(std::abs(cue) <= kMaxSamplesPerChannel))
    throw FileError(path, "its tmin is not a time in seconds; correct it");
  epoched = labelled = true;
  for (Index k = 0; k < std::ssize(labels); ++k) {
    segments.push_back({k * length, length});
    events.push_back({labels[k], k, static_cast<Index>(cue)});
  }
}

Passband Passband::stated(double highpass, double lowpass) {
  Passband band;
  if (highpass > 0) band.low = highpass;
  if (lowpass > 0) band.high = lowpass;
  return band.low < band.high ? band : Passband();
}

std::recursive_mutex& hdf5_mutex() {
  static std::recursive_mutex mutex;
  return mutex;
}

}  // namespace eegsweep::datasets
