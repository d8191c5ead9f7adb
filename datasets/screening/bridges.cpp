// The electrical distance of two electrodes is the variance of their difference (Tenke & Kayser 2001).

#include "datasets/screening/bridges.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "datasets/channel_names.hpp"

namespace eegsweep::datasets {
namespace {

/// Of the moments at which every channel is finite.
Eigen::MatrixXf excerpt_covariance(const std::vector<std::span<const double>>& samples, double scale) {
  const Index count = std::ssize(samples.front());
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(count);
  for (const std::span<const double> values : samples) sums += Eigen::ArrayXd::Map(values.data(), count);
  const Eigen::Array<bool, Eigen::Dynamic, 1> usable = sums.isFinite();
  const auto kept = static_cast<double>(usable.count());
  Eigen::MatrixXf centred(count, std::ssize(samples));
  for (Index c = 0; c < centred.cols(); ++c) {
    const auto values = Eigen::ArrayXd::Map(samples[c].data(), count);
    const double mean = usable.select(values, 0).sum() / kept;
    centred.col(c) = usable.select((values - mean) * (scale / std::sqrt(kept)), 0).cast<float>();
  }
  Eigen::MatrixXf covariance = Eigen::MatrixXf::Zero(centred.cols(), centred.cols());
  covariance.selfadjointView<Eigen::Lower>().rankUpdate(centred.transpose());
  return covariance.selfadjointView<Eigen::Lower>();
}

/// The variance of the difference, over the moments at which it is finite. Where hum or drift dwarfs it, the
/// covariances in 32 bits are too coarse for it.
double electrical_distance(std::span<const double> a, std::span<const double> b, double scale) {
  const Eigen::ArrayXd difference =
      scale * (Eigen::ArrayXd::Map(a.data(), std::ssize(a)) - Eigen::ArrayXd::Map(b.data(), std::ssize(b)));
  const Eigen::Array<bool, Eigen::Dynamic, 1> usable = difference.isFinite();
  const auto kept = static_cast<double>(usable.count());
  const double mean = usable.select(difference, 0).sum() / kept;
  return usable.select((difference - mean).square(), 0).sum() / kept;
}

}  // namespace

std::vector<std::string> find_bridges(const std::vector<const Channel*>& channels,
                                      const std::vector<std::span<const double>>& samples, double scale) {
  // Two electrodes differ by more than an amplifier's noise, of about 0.5 µV, once rounding is allowed for.
  constexpr double kAmplifierNoise = 0.25, kShareOfSignal = 0.01, kShareOfCopy = 1e-5;
  constexpr std::size_t kFewestSamples = 64;
  const Index n = std::ssize(channels);
  if (n < 2 || samples.front().size() < kFewestSamples) return {};
  const Eigen::MatrixXf covariance = excerpt_covariance(samples, scale);
  std::vector<std::string> pairs;
  for (Index a = 0; a < n; ++a) {
    for (Index b = a + 1; b < n && std::ssize(pairs) < kMaxChannels; ++b) {
      const double rounding =
          (std::pow(channels[a]->resolution, 2) + std::pow(channels[b]->resolution, 2)) / 12;
      const double signal = covariance(a, a) + covariance(b, b);
      if (signal - 2 * covariance(a, b) > rounding + kAmplifierNoise + kShareOfCopy * signal) continue;

      const double distance = electrical_distance(samples[a], samples[b], scale);
      const bool is_noise = distance - rounding < kAmplifierNoise && distance < kShareOfSignal * signal;
      // A signal that is itself as weak as the noise has no known unit.
      if (signal > 100 * kAmplifierNoise ? is_noise : distance < kShareOfCopy * signal)
        pairs.push_back(plain_name(channels[a]->name) + "–" + plain_name(channels[b]->name));
    }
  }
  return pairs;
}

}  // namespace eegsweep::datasets
