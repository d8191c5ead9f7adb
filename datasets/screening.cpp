#include "datasets/screening.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "datasets/digest.hpp"

namespace eegsweep::datasets {
namespace {

/// One channel's missing and saturated stretches.
class DamageLog {
 public:
  DamageLog(const Channel& channel, int saturation_run)
      : floor_(channel.floor), ceiling_(channel.ceiling), saturation_run_(saturation_run) {}

  void add(std::span<const double> values, Index first) {
    const Eigen::Map<const Eigen::ArrayXd> all(values.data(), std::ssize(values));
    if (std::isfinite(all.sum()) && all.minCoeff() > floor_ && all.maxCoeff() < ceiling_) {
      run_ = 0;
      return;
    }
    for (Index t = 0; t < std::ssize(values); ++t) {
      run_ = values[t] > floor_ && values[t] < ceiling_ ? 0 : run_ + 1;
      if (run_ < saturation_run_ && std::isfinite(values[t])) continue;
      const Index start = first + t + 1 - run_;
      if (spans.empty() || spans.back().first != start) spans.push_back({start, 0});
      total += run_ - std::exchange(spans.back().samples, run_);
    }
  }

  std::vector<Segment> spans;
  Index total = 0;

 private:
  double floor_, ceiling_;
  Index saturation_run_, run_ = 0;
};

std::vector<int> eeg_channels(const Recording& recording) {
  std::vector<int> channels;
  for (int c = 0; c < std::ssize(recording.channels); ++c) {
    if (recording.channels[c].is_eeg && recording.channels[c].sfreq == recording.sfreq) channels.push_back(c);
  }
  return channels;
}

std::vector<DamageLog> read_through(const Recording& recording, const SampleReader& read, Digest& digest) {
  std::vector<DamageLog> logs;
  logs.reserve(recording.channels.size());
  for (const Channel& channel : recording.channels) logs.emplace_back(channel, recording.saturation_run);
  read_in_pieces(recording, read, [&](int channel, Index first, std::span<const double> values) {
    digest.add_bytes(std::as_bytes(values));
    logs[channel].add(values, first);
  });
  return logs;
}

/// Sorted and disjoint.
std::vector<Segment> merged(std::vector<Segment> spans) {
  std::ranges::sort(spans, {}, &Segment::first);
  std::vector<Segment> joined;
  for (const Segment& span : spans) {
    if (joined.empty() || span.first > joined.back().first + joined.back().samples) joined.push_back(span);
    joined.back().samples = std::max(joined.back().samples, span.first + span.samples - joined.back().first);
  }
  return joined;
}

auto first_ending_after(const std::vector<Segment>& spans, Index sample) {
  return std::ranges::upper_bound(spans, sample, {},
                                  [](const Segment& span) { return span.first + span.samples; });
}

bool overlaps(const std::vector<Segment>& spans, Index first, Index end) {
  const auto span = first_ending_after(spans, first);
  return span != spans.end() && span->first < end;
}

void cut_out(const std::vector<Segment>& damage, Recording& recording) {
  std::vector<Segment> clean;
  for (const Segment& segment : recording.segments) {
    const Index end = segment.first + segment.samples;
    Index first = segment.first;
    for (auto span = first_ending_after(damage, first); span != damage.end() && span->first < end; ++span) {
      if (span->first > first) clean.push_back({first, span->first - first, first > segment.first, true});
      first = span->first + span->samples;
    }
    if (first < end) clean.push_back({first, end - first, first > segment.first});
  }
  for (Event& event : recording.events) {
    if (event.segment < 0) continue;
    const Index position = recording.segments[event.segment].first + event.sample;
    const auto segment = first_ending_after(clean, position);
    const bool inside = segment != clean.end() && segment->first <= position;
    event.segment = inside ? segment - clean.begin() : -1;
    event.sample = inside ? position - segment->first : 0;
    if (!inside && event.flaw == Flaw::none) event.flaw = Flaw::damaged;
  }
  recording.segments = std::move(clean);
  recording.segment_times.clear();
}

void reject(const Rejection& rejection, const SampleReader& read, Recording& recording) {
  const std::vector<Segment> flagged = merged(recording.flagged_spans);
  const std::vector<int> channels = eeg_channels(recording);
  std::vector<double> values;
  for (Event& event : recording.events) {
    if (event.flaw != Flaw::none) continue;
    const Segment& segment = recording.segments[event.segment];
    const auto position = [&](double seconds) {
      return segment.first +
             static_cast<Index>(std::clamp<double>(event.sample + std::nearbyint(seconds * recording.sfreq),
                                                   0, segment.samples));
    };
    const Index first = position(rejection.start), count = position(rejection.end) - first;
    event.flagged = event.flagged || overlaps(flagged, first, first + count);
    if (rejection.flagged && event.flagged) event.flaw = Flaw::flagged;
    if (!rejection.amplitude || event.flaw != Flaw::none || count <= 0 || channels.empty()) continue;
    values.resize(count * channels.size());
    read(first, count, channels, values.data());
    for (Index k = 0; k < std::ssize(channels); ++k) {
      const auto [least, most] = std::ranges::minmax(std::span(values).subspan(k * count, count));
      if (most - least > *rejection.amplitude) event.flaw = Flaw::amplitude;
    }
  }
}

}  // namespace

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

Screening screen(Recording& recording, const Rejection& rejection) {
  const SampleReader read = recording.open();
  Digest digest;
  const std::vector<DamageLog> logs = read_through(recording, read, digest);
  Screening screening;
  std::vector<Segment> damage;
  for (const int c : eeg_channels(recording)) {
    if (2 * logs[c].total > recording.samples()) {
      recording.channels[c].is_eeg = false;
      screening.dead_channels.push_back(recording.channels[c].name);
    } else {
      damage.insert(damage.end(), logs[c].spans.begin(), logs[c].spans.end());
    }
  }
  damage = merged(std::move(damage));
  if (recording.epoched) {
    for (Event& event : recording.events) {
      const Segment& epoch = recording.segments[event.segment];
      if (overlaps(damage, epoch.first, epoch.first + epoch.samples)) event.flaw = Flaw::damaged;
    }
  } else if (!damage.empty()) {
    cut_out(damage, recording);
  }
  reject(rejection, read, recording);
  for (const Channel& channel : recording.channels)
    digest.add(channel.name)
        .add(channel.is_eeg)
        .add(channel.sfreq)
        .add(channel.resolution)
        .add(channel.is_float32);
  for (const Segment& segment : recording.segments) digest.add(segment.first).add(segment.samples);
  screening.fingerprint = digest.hex();
  return screening;
}

}  // namespace eegsweep::datasets
