#include "host/learning/spectra.hpp"

#include <cmath>
#include <complex>
#include <numbers>
#include <unsupported/Eigen/FFT>

namespace eegsweep::host {
namespace {

/// It keeps its plans.
Eigen::FFT<double>& fourier() {
  thread_local Eigen::FFT<double> transform({}, Eigen::FFT<double>::HalfSpectrum);
  return transform;
}

double scale_of_bin(Index bin, Index samples) {
  return (2 * bin == samples ? 1 : std::numbers::sqrt2) / samples;
}

/// Of Daubechies' filter with four vanishing moments.
double low_pass_gain(double frequency) {
  const double s = std::pow(std::sin(std::numbers::pi * frequency), 2);
  return std::pow(1 - s, 4) * (1 + s * (4 + s * (10 + s * 20)));
}

}  // namespace

Matrix spectra_of(const RowMatrix& signals) {
  const Index samples = signals.cols();
  Matrix spectra(signals.rows(), samples / 2 * 2);
  std::vector<std::complex<double>> bins(samples);
  for (Index row = 0; row < signals.rows(); ++row) {
    fourier().fwd(bins.data(), &signals(row, 0), samples);
    for (Index k = 1; k <= samples / 2; ++k) {
      spectra(row, 2 * k - 2) = bins[k].real() * scale_of_bin(k, samples);
      spectra(row, 2 * k - 1) = bins[k].imag() * scale_of_bin(k, samples);
    }
  }
  return spectra;
}

RowMatrix signals_of(const Matrix& spectra, Index samples) {
  RowMatrix signals(spectra.rows(), samples);
  std::vector<std::complex<double>> bins(samples);
  for (Index row = 0; row < signals.rows(); ++row) {
    for (Index k = 1; k <= spectra.cols() / 2; ++k)
      bins[k] = std::complex(spectra(row, 2 * k - 2), spectra(row, 2 * k - 1)) / scale_of_bin(k, samples);
    fourier().inv(&signals(row, 0), bins.data(), samples);
  }
  return signals;
}

Matrix weighted_spectra(const Matrix& spectra, const Matrix& weights) {
  Matrix weighted(spectra.rows(), std::min(spectra.cols(), 2 * weights.cols()));
  for (Index j = 0; j < weighted.cols(); ++j) {
    for (Index i = 0; i < weighted.rows(); ++i) weighted(i, j) = spectra(i, j) * std::sqrt(weights(i, j / 2));
  }
  return weighted;
}

Matrix powers_of(const Matrix& spectra) {
  Matrix powers(spectra.rows(), spectra.cols() / 2);
  for (Index k = 0; k < powers.cols(); ++k) {
    for (Index i = 0; i < powers.rows(); ++i)
      powers(i, k) = spectra(i, 2 * k) * spectra(i, 2 * k) + spectra(i, 2 * k + 1) * spectra(i, 2 * k + 1);
  }
  return powers;
}

double wavelet_gain(int depth, int node, double frequency) {
  // The Gray code of a node spells its path, since each high-pass mirrors the spectrum.
  const int path = node ^ (node >> 1);
  double gain = 1;
  for (int level = 0; level < depth; ++level) {
    const bool high = ((path >> (depth - 1 - level)) & 1) != 0;
    gain *= low_pass_gain(std::ldexp(frequency, level) + (high ? 0.5 : 0));
  }
  return gain;
}

}  // namespace eegsweep::host
