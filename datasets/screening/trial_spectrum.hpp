#pragma once

// Decides on the samples whether two trials are the same EEG. Hum, drift and blinks can be far larger than
// the EEG and alike in unrelated trials, but each lies at a few frequencies, whereas a copy agrees at all.

#include <complex>

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

class TrialSpectrum {
 public:
  TrialSpectrum() = default;
  /// Reads that stretch of the `probe_channels`.
  TrialSpectrum(const Recording& recording, const SampleReader& read, Segment span);

  /// The correlation of the two trials from 4 to 40 Hz, in which no frequency weighs more than the one at the
  /// 80th percentile of power. It is near 1 for copies, whatever their unit and offset.
  double agreement_with(const TrialSpectrum& other) const;

 private:
  /// Probe after probe, each of length 1, or zero if it is flat.
  std::vector<std::complex<float>> bins_;
  int live_probes_ = 0;
};

}  // namespace eegsweep::datasets
