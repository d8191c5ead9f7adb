#pragma once

// How large each channel's EEG is, and how much of it the channels have in common. A change of gain or of
// reference, and a loose electrode, show in that, whereas hum, drift and offsets do not.

#include <map>

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// By `channel_key`, the EEG of 4 to 28 Hz in microvolts at some moments, which all channels share. A moment
/// that could not be filtered is NaN.
using BandSamples = std::map<std::string, std::vector<float>>;

/// Takes those moments from a recording that streams past.
class BandSampler {
 public:
  BandSampler(Index samples, double sfreq, Index channels);

  /// The pieces may come in any order. A moment is lost unless a quarter of a second from it lies in one
  /// piece.
  void add(int channel, Index first, std::span<const double> values);
  std::vector<float> of(int channel, double scale) const;

 private:
  std::vector<double> kernel_;
  /// Ascending. There are none if the rate is too low for the band.
  std::vector<Index> starts_;
  std::vector<double> values_;
};

struct SignalProfile {
  /// For each channel, the median magnitude, or NaN if that is unknown. Empty if nothing is known.
  std::vector<double> sizes = {};
  /// That of the channels' mean, over that of a channel's difference from it. NaN for one channel.
  double common_share = std::numeric_limits<double>::quiet_NaN();
};

/// Of the channels with these keys, over all the parts together.
SignalProfile profile_of(std::span<const BandSamples* const> parts, std::span<const std::string> keys);

/// How a profile differs from another of the same channels, by more than one person's days do.
struct ProfileChange {
  ProfileChange(const SignalProfile& before, const SignalProfile& now);

  /// The factor by which all channels have grown, if they have grown or shrunk.
  std::optional<double> gain;
  bool has_other_reference = false;
  /// The places of the channels that have changed against the others, with their factors.
  std::map<std::size_t, double> channels;
};

}  // namespace eegsweep::datasets
