#pragma once

#include <map>

#include "datasets/recording.hpp"
#include "datasets/screening/signal_profile.hpp"
#include "datasets/screening/trial_content.hpp"

namespace eegsweep::datasets {

struct ScreeningOptions {
  /// Tells the events that may become trials. Only they are looked at closely.
  std::function<bool(const Event&)> is_cue = [](const Event&) { return true; };
  /// No window that will be asked about reaches past this one.
  Window reach{-60, 60};
  /// The greatest peak-to-peak amplitude of any unfiltered EEG channel, in microvolts, and where to check it.
  std::optional<double> amplitude = {};
  std::vector<Window> amplitude_windows = {};
  /// Microvolts in the unit that the user gave, or zero.
  double given_unit = 0;
};

struct Screening {
  /// Changes with any sample, channel or rate.
  std::string fingerprint;
  /// Changes with any sample, whichever channels are used.
  std::string samples_digest = {};
  BandSamples band_samples = {};
  /// The factor by which its values were corrected to microvolts.
  double scale = 1;
  /// The typical change of an EEG channel in a tenth of a second, in microvolts.
  double amplitude = 0;
  /// Whether a channel lies far from zero, as those of a DC amplifier do.
  bool has_offset = false;
  /// Whether every EEG channel is flat throughout.
  bool is_silent = false;
  /// Electrodes that carry the same signal, as "C3–C1".
  std::vector<std::string> bridges = {};
  /// By the cue's place among the events.
  std::map<Index, TrialContent> contents = {};
};

using PieceVisitor = std::function<void(int channel, Index first, std::span<const double> values)>;

/// Visits every sample of each channel at its own rate, in order and in pieces of bounded size.
void read_in_pieces(const Recording& recording, const SampleReader& read, const PieceVisitor& visit);

/// Reads every sample once. Corrects an evident mistake in the unit, takes what is no signal out of the EEG
/// channels, cuts missing and railed samples out of the segments so that no filter meets them, and gives the
/// cues their flaws and blemishes. What it finds is added to the recording's findings.
Screening screen(Recording& recording, const ScreeningOptions& options);

/// The EEG channels that screening would keep, less those that never change. It reads every sample too.
std::vector<int> live_channels(Recording recording);

}  // namespace eegsweep::datasets
