#include "host/methods/spatial/spectral_csp.hpp"

#include "host/learning/spectra.hpp"

namespace eegsweep::host {

ContrastSpectra::ContrastSpectra(const Contrast& contrast) : contrast_(contrast) {
  const TrialSignals& signals = contrast.signals();
  // Sessions of different rates share their bins' frequencies, as far as the slowest reaches.
  const int shortest =
      std::ranges::min(contrast.problem->split->train, {}, [&](int trial) { return signals.lengths[trial]; });
  const Index count = signals.lengths[shortest] / 2, n = contrast.means[0].rows();
  sfreq_ = signals.sfreq[shortest];
  frequencies_ = Vector::LinSpaced(count, 1, count) * sfreq_ / signals.lengths[shortest];
  band_ = {signals.band.low, std::min(signals.band.high, sfreq_ / 2)};
  for (const int side : {0, 1}) {
    const std::vector<int>& trials = contrast.trials[side];
    scales_[side].resize(std::ssize(trials));
    for (Index k = 0; k < std::ssize(trials); ++k)
      scales_[side][k] = std::sqrt((*contrast.matrices)[trials[k]].trace() /
                                   std::max(1e-300, signals.spectra[trials[k]].squaredNorm()));
    cross_[side].resize(n * n, count);
    Matrix parts(n, 2 * std::ssize(trials));
    for (Index bin = 0; bin < count; ++bin) {
      for (Index k = 0; k < std::ssize(trials); ++k)
        parts.middleCols(2 * k, 2) = scales_[side][k] * signals.spectra[trials[k]].middleCols(2 * bin, 2);
      Matrix::Map(&cross_[side](0, bin), n, n) = gram_of_rows(parts) / std::ssize(trials);
    }
  }
}

Vector ContrastSpectra::mask(Interval band) const {
  return (frequencies_.array() >= band.low && frequencies_.array() < band.high).cast<double>();
}

Matrix ContrastSpectra::mean(int side, const Vector& weights) const {
  Matrix sum = Matrix::Zero(contrast_.means[0].rows(), contrast_.means[0].rows());
  for (Index bin = 0; bin < bins(); ++bin) {
    if (weights[bin] > 0) Vector::Map(sum.data(), sum.size()) += weights[bin] * cross_[side].col(bin);
  }
  return sum;
}

Vector ContrastSpectra::mean_power(int side, const RowVector& filter) const {
  const Matrix outer = gram_of_rows(filter.transpose());
  return inner_products_of_columns(cross_[side], Vector::Map(outer.data(), outer.size()));
}

Vector ContrastSpectra::channel_power(int side) const {
  return cross_[side](diagonal_elements(contrast_.means[0].rows()), Eigen::all).colwise().sum();
}

Matrix ContrastSpectra::trial_powers(int side, const RowVector& filter) const {
  const Matrix column = filter.transpose();
  Matrix parts(scales_[side].size(), 2 * bins());
  for (Index k = 0; k < parts.rows(); ++k) {
    const Matrix& spectrum = contrast_.signals().spectra[contrast_.trials[side][k]];
    parts.row(k) =
        scales_[side][k] * inner_products_of_columns(spectrum, column).topRows(parts.cols()).transpose();
  }
  return powers_of(parts);
}

Matrix ContrastSpectra::log_variances(const Matrix& filters, const Vector& weights) const {
  Matrix variances(scales_[0].size() + scales_[1].size(), filters.rows());
  const Matrix columns = filters.transpose();
  Index row = 0;
  for (const int side : {0, 1}) {
    for (Index k = 0; k < scales_[side].size(); ++k, ++row) {
      const Matrix parts =
          inner_products_of_columns(columns, contrast_.signals().spectra[contrast_.trials[side][k]]);
      variances.row(row) =
          std::pow(scales_[side][k], 2) * product(powers_of(parts).leftCols(bins()), weights).transpose();
    }
  }
  return (variances.array() + 1e-300).log();
}

std::vector<int> ContrastSpectra::passed_bins() const {
  std::vector<int> passed = kernels::sequence(bins());
  std::erase_if(passed, [&](int bin) {
    return frequencies_[bin] < band_.low || frequencies_[bin] > band_.high + 1e-9;
  });
  return passed;
}

std::vector<Matrix> ContrastSpectra::trial_matrices(int side, const Vector& weights) const {
  std::vector<int> parts = kernels::sequence(2 * bins());
  std::erase_if(parts, [&](int part) { return weights[part / 2] == 0; });
  Vector gains(parts.size());
  for (Index j = 0; j < gains.size(); ++j) gains[j] = std::sqrt(weights[parts[j] / 2]);
  std::vector<Matrix> matrices(scales_[side].size());
  for (Index k = 0; k < scales_[side].size(); ++k) {
    const Matrix kept = contrast_.signals().spectra[contrast_.trials[side][k]](Eigen::all, parts);
    matrices[k] = gram_of_rows(scales_[side][k] * kept * gains.asDiagonal());
  }
  return matrices;
}

Matrix ContrastSpectra::fisher_ratios(const Matrix& gains) const {
  std::array<Eigen::ArrayXXd, 2> means;
  Eigen::ArrayXXd variance = Eigen::ArrayXXd::Zero(contrast_.means[0].rows(), gains.cols());
  for (const int side : {0, 1}) {
    means[side] = 0 * variance;
    const double count = std::ssize(contrast_.trials[side]);
    for (const int trial : contrast_.trials[side]) {
      const Matrix energies =
          product(powers_of(contrast_.signals().spectra[trial]).leftCols(gains.rows()), gains);
      const Eigen::ArrayXXd logs = energies.array().max(1e-12 * energies.sum() + 1e-300).log();
      means[side] += logs / count;
      variance += logs.square() / count;
    }
    variance -= means[side].square();
  }
  return (means[0] - means[1]).square() / (variance + 1e-9);
}

Filters ContrastSpectra::filters_for(const Vector& weights) const {
  const Matrix rows = csp(weights).filters;
  return {rows, weights.transpose().replicate(rows.rows(), 1)};
}

}  // namespace eegsweep::host
