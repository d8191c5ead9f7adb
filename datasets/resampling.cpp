#include "datasets/resampling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>
#include <utility>

#include "datasets/file_error.hpp"

namespace eegsweep::datasets {
namespace {

/// Resamples by a ratio of whole numbers, with a Kaiser-windowed sinc of ten lobes a side.
class Polyphase {
 public:
  Polyphase(const Recording& recording, double from, double to) {
    constexpr int kLargestTerm = 20'000;
    // A measured rate, such as 499.987 Hz, is in no exact ratio to another, and gets a very near one.
    double least_error = HUGE_VAL;
    for (Index down = 1; down <= kLargestTerm && down * to / from <= kLargestTerm && least_error >= 1e-9;
         ++down) {
      const double up = down * to / from, error = std::abs(up - std::round(up)) / up;
      if (!(error < least_error)) continue;
      least_error = error;
      up_ = std::lround(up);
      down_ = down;
    }
    if (least_error > 1e-4) {
      throw FileError(
          recording.path,
          fmt::format("cannot be resampled from {} to {} Hz; choose a rate nearer to it", from, to));
    }
    const Index widest = std::max(up_, down_);
    half_ = widest == 1 ? 0 : 10 * widest;
    taps_.assign(2 * half_ + 1, 1);
    for (Index k = 1; k <= half_; ++k) {
      const double angle = std::numbers::pi * k / widest, place = static_cast<double>(k) / half_;
      taps_[half_ - k] = taps_[half_ + k] = std::sin(angle) / angle *
                                            std::cyl_bessel_i(0.0, 5 * std::sqrt(1 - place * place)) /
                                            std::cyl_bessel_i(0.0, 5.0);
    }
    const double gain = up_ / std::accumulate(taps_.begin(), taps_.end(), 0.0);
    for (double& tap : taps_) tap *= gain;
  }

  Index place_of(Index sample) const {
    return static_cast<Index>(std::nearbyint(static_cast<double>(sample) * up_ / down_));
  }
  Index length_of(Index samples) const { return (samples * up_ + down_ - 1) / down_; }

  void apply(std::span<const double> signal, Index first, std::span<double> out) const {
    const double mean =
        std::accumulate(signal.begin(), signal.end(), 0.0) / std::max<Index>(1, std::ssize(signal));
    for (Index k = 0; k < std::ssize(out); ++k) {
      const Index centre = (first + k) * down_,
                  last = std::min(std::ssize(signal) - 1, (centre + half_) / up_);
      double sum = 0;
      for (Index t = std::max<Index>(0, (centre - half_ + up_ - 1) / up_); t <= last; ++t)
        sum += (signal[t] - mean) * taps_[half_ + centre - t * up_];
      out[k] = sum + mean;
    }
  }

 private:
  Index up_ = 1, down_ = 1, half_ = 0;
  std::vector<double> taps_;
};

}  // namespace

Recording resampled(const Recording& recording, double sfreq) {
  if (std::ranges::all_of(recording.channels, [&](const Channel& channel) { return channel.sfreq == sfreq; }))
    return recording;
  std::map<double, Polyphase> filters;
  Recording result = recording;
  result.sfreq = sfreq;
  for (Channel& channel : result.channels) {
    filters.try_emplace(channel.sfreq, recording, channel.sfreq, sfreq);
    channel.sfreq = sfreq;
  }
  Index first = 0;
  for (Segment& segment : result.segments) {
    segment.samples = filters.at(recording.sfreq).length_of(segment.samples);
    segment.first = std::exchange(first, first + segment.samples);
  }
  for (Event& event : result.events) event.sample = filters.at(recording.sfreq).place_of(event.sample);
  result.flagged_spans.clear();
  result.open = [recording, filters, segments = result.segments]() -> SampleReader {
    return [=, read = recording.open()](Index start, Index count, std::span<const int> channels,
                                        double* out) {
      const Index s = std::ranges::upper_bound(segments, start, {}, &Segment::first) - segments.begin() - 1;
      const Segment& source = recording.segments[s];
      std::vector<double> values;
      // Neighbours of one rate are read together, a few at a time.
      for (std::size_t done = 0, taken = 0; done < channels.size(); done += taken) {
        const int channel = channels[done];
        const double rate = recording.channels[channel].sfreq;
        const Index from = recording.at_rate_of(channel, source.first);
        const Index length = recording.at_rate_of(channel, source.first + source.samples) - from;
        for (taken = 1; done + taken < channels.size() && taken * length < (1 << 23) &&
                        recording.channels[channels[done + taken]].sfreq == rate;)
          ++taken;
        values.resize(taken * length);
        read(from, length, channels.subspan(done, taken), values.data());
        for (std::size_t k = 0; k < taken; ++k) {
          filters.at(rate).apply(std::span(values).subspan(k * length, length), start - segments[s].first,
                                 std::span(out + (done + k) * count, count));
        }
      }
    };
  };
  return result;
}

}  // namespace eegsweep::datasets
