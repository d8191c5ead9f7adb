#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

struct Rejection {
  /// The greatest peak-to-peak amplitude of any unfiltered EEG channel, in microvolts.
  std::optional<double> amplitude;
  /// Whether to heed the file's own marks.
  bool flagged = false;
  /// Where both look, in seconds from the cue.
  double start = 0.5, end = 2.5;
};

struct Screening {
  /// Changes with any sample, channel or rate.
  std::string fingerprint;
  /// Those missing or saturated most of the time, which no longer count as EEG.
  std::vector<std::string> dead_channels;
};

using PieceVisitor = std::function<void(int channel, Index first, std::span<const double> values)>;

/// Visits every sample of each channel at its own rate, in order and in pieces of bounded size.
void read_in_pieces(const Recording& recording, const SampleReader& read, const PieceVisitor& visit);

/// Reads every sample. Cuts the missing and saturated ones of the EEG channels out of the segments, so that
/// no filter meets them, and gives the events their flaws.
Screening screen(Recording& recording, const Rejection& rejection);

}  // namespace eegsweep::datasets
