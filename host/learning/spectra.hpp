#pragma once

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// Signals × twice the bins: the cosine and the sine part of Fourier bins 1 to samples / 2, scaled so that
/// Z Zᵀ is the signals' covariance matrix.
Matrix spectra_of(const RowMatrix& signals);
/// The centred signals that have these spectra.
RowMatrix signals_of(const Matrix& spectra, Index samples);

/// Multiplies the power of each signal in each bin by its weight. Bins past the last weight are dropped.
Matrix weighted_spectra(const Matrix& spectra, const Matrix& weights);

/// Signals × bins.
Matrix powers_of(const Matrix& spectra);

/// The share of power at a frequency, in cycles per sample, that passes to one node of the undecimated db4
/// wavelet packet tree. The nodes of a depth count from the lowest frequency, and their shares sum to one.
double wavelet_gain(int depth, int node, double frequency);

}  // namespace eegsweep::host
