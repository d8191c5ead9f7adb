#pragma once

#include "datasets/digest.hpp"
#include "datasets/screening/channel_log.hpp"
#include "datasets/screening/excerpt.hpp"
#include "datasets/screening/screening.hpp"

namespace eegsweep::datasets {

/// What one reading of a recording leaves to judge it by.
struct Survey {
  /// Moments spread over the recording; pairs a tenth of a second apart; and moments in each cue's trial.
  static constexpr Index kMoments = 256, kPairs = 64, kInTrial = 16;

  std::vector<Index> cues;
  Index moments = 0;
  std::vector<ChannelLog> logs;
  std::optional<Excerpt> excerpt;
  BandSampler band;
  Probes probes;
  Digest digest;

  Survey(const Recording& recording, const SampleReader& read, const ScreeningOptions& options);

  std::span<const double> spread_moments(int channel) const { return excerpt->of(channel).first(moments); }
  std::span<const double> pairs(int channel) const {
    return excerpt->of(channel).subspan(moments, 2 * kPairs);
  }
  /// Empty where the cues are too many to keep that much of each.
  std::span<const double> in_trials(int channel) const {
    return excerpt->of(channel).subspan(moments + 2 * kPairs);
  }

 private:
  std::vector<Index> positions(const Recording& recording);
};

}  // namespace eegsweep::datasets
