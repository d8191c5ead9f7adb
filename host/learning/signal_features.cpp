#include "host/learning/signal_features.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace eegsweep::host {
namespace {

using Series = Eigen::ArrayXd;
using FeatureList = std::vector<double>;

double ratio_or_zero(double top, double bottom) { return bottom != 0 ? top / bottom : 0; }
double series_mean(const Series& x) { return ratio_or_zero(x.sum(), x.size()); }
double series_variance(const Series& x) {
  return ratio_or_zero((x - series_mean(x)).square().sum(), x.size());
}
Series differences(const Series& x) { return x.tail(x.size() - 1) - x.head(x.size() - 1); }

/// Spectral weights leave no mean and no power outside their bins. What remains is rounding, which
/// standardising would turn into a feature.
constexpr double kRoundingShare = 1e-12;

double mean_above_rounding(const Series& x) {
  const double mean = x.mean();
  return std::abs(mean) > kRoundingShare * x.abs().maxCoeff() ? mean : 0;
}

void add_statistics(const Series& x, FeatureList& out) {
  const Series centred = x - x.mean();
  const double variance = centred.square().mean(), deviation = std::sqrt(variance);
  out.insert(out.end(), {mean_above_rounding(x), median_of(x), deviation,
                         ratio_or_zero(centred.cube().mean(), variance * deviation),
                         ratio_or_zero(centred.square().square().mean(), variance * variance) - 3,
                         x.maxCoeff(), x.minCoeff()});
}

void add_time_domain(const Series& x, double sfreq, FeatureList& out) {
  const Series first = differences(x), second = differences(first);
  const double activity = series_variance(x),
               mobility = std::sqrt(ratio_or_zero(series_variance(first), activity));
  const double complexity =
      ratio_or_zero(std::sqrt(ratio_or_zero(series_variance(second), series_variance(first))), mobility);
  Series amplitudes(x.size()), slopes(x.size());
  Index swings = 0;
  for (Index t = 1, vertex = 0; t < first.size(); ++t) {
    if (!(first[t - 1] * first[t] < 0)) continue;
    if (vertex > 0) {
      amplitudes[swings] = std::abs(x[t] - x[vertex]);
      slopes[swings] = amplitudes[swings] * sfreq / (t - vertex);
      ++swings;
    }
    vertex = t;
  }
  amplitudes.conservativeResize(swings);
  slopes.conservativeResize(swings);
  const auto crossings = static_cast<double>((x.head(first.size()) * x.tail(first.size()) < 0).count());
  out.insert(out.end(), {activity, mobility, complexity, first.abs().mean(), first.abs().maxCoeff(),
                         second.abs().mean(), second.abs().maxCoeff(), series_mean(slopes),
                         series_variance(slopes), series_mean(amplitudes), series_variance(amplitudes),
                         crossings, ratio_or_zero(std::sqrt(activity), mean_above_rounding(x))});
}

void add_band(const Series& density, double bin_width, FeatureList& out) {
  out.insert(out.end(), {density.sum() * bin_width, density.size() > 0 ? density.maxCoeff() : 0});
}

/// One level of the coif1 transform, with the signal mirrored about its ends.
void add_wavelet(const Series& x, FeatureList& out) {
  constexpr int kTaps = 6;
  const double root = std::sqrt(7.0);
  const std::array<double, kTaps> low{root - 3, 1 - root, 14 - 2 * root, 14 + 2 * root, 5 + root, 1 - root};
  Series padded(x.size() + 2 * (kTaps - 1));
  padded << x.head(kTaps - 1).reverse(), x, x.tail(kTaps - 1).reverse();
  for (const bool detail : {false, true}) {
    Series coefficients = Series::Zero((x.size() + kTaps - 1) / 2);
    for (int j = 0; j < kTaps; ++j) {
      const double tap = detail ? (j % 2 == 0 ? -1 : 1) * low[kTaps - 1 - j] : low[j];
      coefficients += tap * std::numbers::sqrt2 / 32 * padded(Eigen::seqN(kTaps - j, coefficients.size(), 2));
    }
    const double energy = coefficients.square().sum();
    const Series shares = (coefficients.square() * ratio_or_zero(1, energy)).max(1e-300);
    out.insert(out.end(), {coefficients.mean(), std::sqrt(series_variance(coefficients)), energy,
                           -(shares * shares.log()).sum()});
  }
}

}  // namespace

double median_of(Eigen::ArrayXd x) {
  double* middle = x.data() + x.size() / 2;
  std::nth_element(x.data(), middle, x.data() + x.size());
  return x.size() % 2 == 1 ? *middle : (*middle + *std::max_element(x.data(), middle)) / 2;
}

Eigen::ArrayXd burg_coefficients(const Eigen::ArrayXd& x, int order) {
  Series forward = x - x.mean(), backward = forward, coefficients = Series::Zero(order);
  for (int done = 0; done < order; ++done) {
    const Series ahead = forward.tail(forward.size() - 1), behind = backward.head(ahead.size());
    const double reflection =
        ratio_or_zero(2 * (ahead * behind).sum(), (ahead.square() + behind.square()).sum());
    forward = ahead - reflection * behind;
    backward = behind - reflection * ahead;
    coefficients.head(done) -= reflection * Series(coefficients.head(done).reverse());
    coefficients[done] = reflection;
  }
  return coefficients;
}

SignalFeatures::SignalFeatures(Index samples, double sfreq) : sfreq_(sfreq) {
  std::vector<Index> bins;
  for (Index k = 1; 2 * k <= samples; ++k) {
    const double hertz = k * sfreq / samples;
    if (hertz >= 7 && hertz <= 30) bins.push_back(k);
    if (hertz >= 7 && hertz < 13) ++alpha_bins_;
  }
  const Index count = std::ssize(bins);
  waves_.resize(samples, 2 * count);
  for (Index b = 0; b < count; ++b) {
    const double scale = std::sqrt((2 * bins[b] == samples ? 1 : 2) / (sfreq * samples));
    for (Index t = 0; t < samples; ++t) {
      const double angle = 2 * std::numbers::pi * (bins[b] * t % samples) / samples;
      waves_(t, b) = scale * std::cos(angle);
      waves_(t, count + b) = scale * std::sin(angle);
    }
  }
}

Matrix SignalFeatures::operator()(const Matrix& signals) const {
  const Index bins = waves_.cols() / 2;
  const Matrix squares = product(signals, waves_).cwiseAbs2();
  Matrix features(signals.rows(), std::ssize(kSignalFeatureNames));
  FeatureList values;
  for (Index s = 0; s < signals.rows(); ++s) {
    const Series x = signals.row(s).transpose();
    Series density = (squares.row(s).head(bins) + squares.row(s).tail(bins)).transpose();
    const double rounding = kRoundingShare * kRoundingShare * x.square().mean();
    for (double& power : density) power = power > rounding ? power : 0;
    values.clear();
    add_statistics(x, values);
    add_time_domain(x, sfreq_, values);
    add_band(density.head(alpha_bins_), sfreq_ / x.size(), values);
    add_band(density.tail(bins - alpha_bins_), sfreq_ / x.size(), values);
    add_wavelet(x, values);
    for (const double coefficient : burg_coefficients(x, 6)) values.push_back(coefficient);
    features.row(s) = RowVector::Map(values.data(), features.cols());
  }
  return features;
}

}  // namespace eegsweep::host
