#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// What one time stamp for each sample says of a recording, in the stamps' own unit.
struct StampedClock {
  /// Samples in one unit of time, or zero if the stamps do not rise.
  double rate = 0;
  /// Whether they are evenly spaced, as computed stamps are and those taken on arrival are not.
  bool is_even = false;
  /// The samples before which some were lost, or the clock started again.
  std::vector<Index> gaps = {};
  /// For the stretch before each gap, and the last: its first sample's time, and its own rate.
  std::vector<double> starts = {}, rates = {};

  /// The rate in Hz that the device was set to, as far as the stamps show it.
  double nominal_rate(double seconds_per_unit) const;
  /// The share of the samples that never arrived if the device ran at `sfreq`, or zero unless that explains
  /// the stamps' lower rate. Only stamps that were taken on arrival can show such a loss.
  double lost_share(double seconds_per_unit, double sfreq) const;
};

/// A late stamp is a gap only if the later ones never catch up, so samples that arrive in bursts stay one
/// stretch. `known_gaps` are ascending. With `wireless`, even stamps may also slip by a few samples.
/// Uneven ones may lose up to `longest_bridged` samples at once without a gap.
StampedClock fit_clock(std::span<const double> stamps, const std::vector<Index>& known_gaps, bool wireless,
                       double longest_bridged = 25);

/// Gives the recording the clock's segments and times.
void follow_clock(const StampedClock& clock, double seconds_per_unit, Index samples, Recording& recording);

}  // namespace eegsweep::datasets
