#pragma once

#include <vector>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// (b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²), run in transposed direct form II.
struct Biquad {
  double b0 = 1, b1 = 0, b2 = 0, a1 = 0, a2 = 0;
  /// The section's state after the whole filter has been fed ones for ever.
  double steady0 = 0, steady1 = 0;
};

struct IirFilter {
  /// Without sections the filter passes its input unchanged.
  std::vector<Biquad> sections;
  /// Forward only and from rest, as SciPy's `sosfilt`; otherwise forward and backward, as `sosfiltfilt`.
  bool causal = false;
  /// A causal filter then starts as if the first sample had been there for ever, so that an offset does not
  /// ring.
  bool settled = false;

  /// Samples of odd extension at each end of a signal: SciPy's default, or what a short signal allows.
  Index padding(Index samples) const;
};

constexpr int kMaxFilterOrder = 16;

/// Band-passes with the transfer functions of SciPy's `butter` and `cheby2`, in `order` sections.
/// Frequencies are in Hz, with 0 < low < high < sfreq / 2.
IirFilter butterworth_bandpass(int order, double low, double high, double sfreq);
/// `low` and `high` are where the gain first falls to -`attenuation_db`.
IirFilter chebyshev2_bandpass(int order, double attenuation_db, double low, double high, double sfreq);

/// The one that SciPy's `cheb2ord` chooses, of order 16 at most: its gain is -3 dB at `low` and `high`, and
/// -30 dB from 2 Hz outside them.
IirFilter chebyshev2_between_edges(double low, double high, double sfreq);

/// Run forward and backward, its gain is one at the band's centre and nearly Gaussian, with half power at the
/// edges.
IirFilter gabor_bandpass(double low, double high, double sfreq);

/// Appends a Butterworth band-stop, as SciPy's `butter` makes it, in `order` more sections.
void add_bandstop(IirFilter& filter, int order, double low, double high, double sfreq);

}  // namespace eegsweep::kernels
