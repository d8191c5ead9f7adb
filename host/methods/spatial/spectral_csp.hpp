#pragma once

#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {

/// A contrast's training trials by Fourier bin. Each is scaled to the trace of its matrix.
class ContrastSpectra {
 public:
  explicit ContrastSpectra(const Contrast& contrast);

  Index bins() const { return frequencies_.size(); }
  double sfreq() const { return sfreq_; }
  /// In Hz.
  const Vector& frequencies() const { return frequencies_; }
  /// The pass band, cut at the Nyquist frequency.
  Interval band() const { return band_; }
  /// One for the bins from `low` up to but excluding `high`, and else zero.
  Vector mask(Interval band) const;

  /// Those within the pass band, its edges included.
  std::vector<int> passed_bins() const;

  /// Each of one side's trial matrices, with a weight for the power of each bin.
  std::vector<Matrix> trial_matrices(int side, const Vector& weights) const;
  /// Channels × the columns of `gains`, each a weighting of the bins: Fisher's ratio of the log-power.
  Matrix fisher_ratios(const Matrix& gains) const;
  /// One side's mean matrix, with a weight for the power of each bin.
  Matrix mean(int side, const Vector& weights) const;
  Pencil csp(const Vector& weights) const { return solve_pencil(mean(0, weights), mean(1, weights)); }
  /// The power in each bin of one side's mean after the filter, and of all its channels.
  Vector mean_power(int side, const RowVector& filter) const;
  Vector channel_power(int side) const;
  /// Trials × bins.
  Matrix trial_powers(int side, const RowVector& filter) const;
  /// Side 0's trials and then side 1's × filters, under the weights.
  Matrix log_variances(const Matrix& filters, const Vector& weights) const;

  /// CSP under weights that all its filters share.
  Filters filters_for(const Vector& weights) const;

 private:
  const Contrast& contrast_;
  double sfreq_;
  Vector frequencies_;
  Interval band_;
  std::array<Vector, 2> scales_;
  /// The elements of the mean cross-spectrum × bins.
  std::array<Matrix, 2> cross_;
};

/// A variant whose every filter has a spectral weighting too.
class SpectralCsp : public CspVariant {
 public:
  using CspVariant::CspVariant;

  bool needs_spectra() const override { return true; }

 private:
  virtual std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& contrast) const = 0;

  std::vector<Filters> refine(Contrast& contrast, Matrix /*plain*/) const final {
    return shape(ContrastSpectra(contrast), contrast);
  }
};

}  // namespace eegsweep::host
