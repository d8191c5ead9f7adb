// The electrical distance of two electrodes is the variance of their difference (Tenke & Kayser 2001).

#include "datasets/screening/bridges.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "datasets/channel_names.hpp"

namespace eegsweep::datasets {
namespace {

/// Of every `stride`th moment, where every channel is finite.
Eigen::MatrixXf coarse_covariance(const std::vector<std::span<const double>>& samples, Index stride,
                                  double scale) {
  Eigen::ArrayXXd values(std::ssize(samples.front()) / stride, std::ssize(samples));
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(values.rows());
  for (Index c = 0; c < values.cols(); ++c) {
    for (Index k = 0; k < values.rows(); ++k) values(k, c) = samples[c][k * stride];
    sums += values.col(c);
  }

  const Eigen::Array<bool, Eigen::Dynamic, 1> usable = sums.isFinite();
  const auto kept = static_cast<double>(usable.count());
  Eigen::MatrixXf centred(values.rows(), values.cols());
  for (Index c = 0; c < centred.cols(); ++c) {
    const double mean = usable.select(values.col(c), 0).sum() / kept;
    centred.col(c) = usable.select((values.col(c) - mean) * (scale / std::sqrt(kept)), 0).cast<float>();
  }
  Eigen::MatrixXf covariance = Eigen::MatrixXf::Zero(centred.cols(), centred.cols());
  covariance.selfadjointView<Eigen::Lower>().rankUpdate(centred.transpose());
  return covariance.selfadjointView<Eigen::Lower>();
}

double variance_where_finite(const Eigen::ArrayXd& values) {
  const Eigen::Array<bool, Eigen::Dynamic, 1> usable = values.isFinite();
  const auto kept = static_cast<double>(usable.count());
  const double mean = usable.select(values, 0).sum() / kept;
  return usable.select((values - mean).square(), 0).sum() / kept;
}

}  // namespace

std::vector<std::string> find_bridges(const std::vector<const Channel*>& channels,
                                      const std::vector<std::span<const double>>& samples, double scale) {
  // Two electrodes differ by more than an amplifier's noise, of about 0.5 µV, once rounding is allowed for.
  constexpr double kAmplifierNoise = 0.25, kShareOfSignal = 0.01, kShareOfCopy = 1e-5;
  constexpr std::size_t kFewestSamples = 64;
  const Index n = std::ssize(channels);
  if (n < 2 || samples.front().size() < kFewestSamples) return {};

  // A few moments in 32 bits rule out nearly all pairs, since the variance over one in k moments is at most k
  // times that over all. The other pairs get all moments, in 64 bits.
  constexpr Index kCoarseMoments = 64;
  const Index count = std::ssize(samples.front());
  const Index stride = std::max<Index>(1, count / kCoarseMoments);
  const Eigen::MatrixXf covariance = coarse_covariance(samples, stride, scale);
  std::vector<std::string> pairs;
  for (Index a = 0; a < n; ++a) {
    for (Index b = a + 1; b < n && std::ssize(pairs) < kMaxChannels; ++b) {
      const double rounding =
          (std::pow(channels[a]->resolution, 2) + std::pow(channels[b]->resolution, 2)) / 12;
      const double coarse_signal = covariance(a, a) + covariance(b, b);
      if (coarse_signal - 2 * covariance(a, b) >
          stride * (rounding + kAmplifierNoise + kShareOfCopy * coarse_signal))
        continue;

      const Eigen::ArrayXd first = scale * Eigen::ArrayXd::Map(samples[a].data(), count);
      const Eigen::ArrayXd second = scale * Eigen::ArrayXd::Map(samples[b].data(), count);
      const double signal = variance_where_finite(first) + variance_where_finite(second);
      const double distance = variance_where_finite(first - second);
      const bool is_noise = distance - rounding < kAmplifierNoise && distance < kShareOfSignal * signal;
      // A signal that is itself as weak as the noise has no known unit.
      if (signal > 100 * kAmplifierNoise ? is_noise : distance < kShareOfCopy * signal)
        pairs.push_back(plain_name(channels[a]->name) + "–" + plain_name(channels[b]->name));
    }
  }
  return pairs;
}

}  // namespace eegsweep::datasets
