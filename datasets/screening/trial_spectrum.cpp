#include "datasets/screening/trial_spectrum.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "datasets/screening/trial_content.hpp"

namespace eegsweep::datasets {
namespace {

constexpr int kSpectrumBins = 73;
using BinValues = Eigen::Array<double, kSpectrumBins, 1>;
using ComplexBins = Eigen::Array<std::complex<double>, kSpectrumBins, 1>;

/// Less its least-squares line, and under a Hann window.
Eigen::ArrayXd detrended_and_tapered(const Eigen::ArrayXd& samples) {
  const Eigen::ArrayXd time = Eigen::ArrayXd::LinSpaced(samples.size(), -1, 1);
  const double slope = (time * samples).sum() / time.square().sum();
  return (samples - samples.mean() - slope * time) * (std::numbers::pi / 2 * time).cos().square();
}

/// The Fourier transform at every half hertz from 4 to 40, by Goertzel's recursion. Its phases count from the
/// first sample, so that they do not depend on the rate.
ComplexBins fourier_bins(const Eigen::ArrayXd& samples, double sfreq) {
  const BinValues angles = BinValues::LinSpaced(4, 40) * (2 * std::numbers::pi / sfreq);
  const BinValues feedback = 2 * angles.cos();
  BinValues latest = BinValues::Zero();
  BinValues earlier = BinValues::Zero();
  for (Index t = samples.size() - 1; t >= 0; --t) {
    earlier = samples[t] + feedback * latest - earlier;
    latest.swap(earlier);
  }

  ComplexBins bins;
  bins.real() = latest - angles.cos() * earlier;
  bins.imag() = angles.sin() * earlier;
  return bins;
}

ComplexBins with_peaks_clipped(ComplexBins bins) {
  std::array<double, kSpectrumBins> sizes{};
  for (int k = 0; k < kSpectrumBins; ++k) sizes[k] = std::abs(bins[k]);
  std::ranges::sort(sizes);
  const double limit = sizes[4 * kSpectrumBins / 5];
  for (std::complex<double>& bin : bins) {
    if (std::abs(bin) > limit) bin *= limit / std::abs(bin);
  }
  return bins;
}

}  // namespace

TrialSpectrum::TrialSpectrum(const Recording& recording, const SampleReader& read, Segment span) {
  const std::vector<int> probes = probe_channels(recording);
  if (span.samples < 4 || probes.empty()) return;
  Eigen::ArrayXXd samples(span.samples, std::ssize(probes));
  read(span.first, span.samples, probes, samples.data());

  bins_.resize(probes.size() * kSpectrumBins);
  for (Index p = 0; p < samples.cols(); ++p) {
    if (!samples.col(p).allFinite() || samples.col(p).minCoeff() == samples.col(p).maxCoeff()) continue;
    const ComplexBins bins =
        with_peaks_clipped(fourier_bins(detrended_and_tapered(samples.col(p)), recording.sfreq));
    const double length = std::sqrt(bins.abs2().sum());
    if (!(length > 0)) continue;
    for (int k = 0; k < kSpectrumBins; ++k)
      bins_[p * kSpectrumBins + k] = std::complex<float>(bins[k] / length);
    ++live_probes_;
  }
}

double TrialSpectrum::agreement_with(const TrialSpectrum& other) const {
  float sum = 0;
  for (std::size_t k = 0; k < std::min(bins_.size(), other.bins_.size()); ++k)
    sum += bins_[k].real() * other.bins_[k].real() + bins_[k].imag() * other.bins_[k].imag();
  return sum / std::max(1, std::max(live_probes_, other.live_probes_));
}

}  // namespace eegsweep::datasets
