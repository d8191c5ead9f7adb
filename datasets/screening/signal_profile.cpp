#include "datasets/screening/signal_profile.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "datasets/median.hpp"

namespace eegsweep::datasets {
namespace {

/// A cosine of 16 Hz under a window sin⁴ of a quarter of a second, with a gain of 1 at that frequency. It
/// sums to zero and is symmetric, so an offset and a slope cancel.
std::vector<double> band_kernel(double sfreq) {
  constexpr double kCentre = 16;
  const Index length = std::lround(sfreq / 4);
  const Eigen::ArrayXd time = Eigen::ArrayXd::LinSpaced(length, 0.5, length - 0.5) - length / 2.0;
  const Eigen::ArrayXd window = (std::numbers::pi / length * time).cos().square().square();
  const Eigen::ArrayXd wave = (2 * std::numbers::pi * kCentre / sfreq * time).cos();
  Eigen::ArrayXd kernel = window * (wave - (window * wave).sum() / window.sum());
  kernel /= (kernel * wave).sum();
  return {kernel.begin(), kernel.end()};
}

bool exceeds_factor(double ratio, double factor) { return ratio > factor || ratio < 1 / factor; }

/// The magnitudes that a profile is the medians of.
struct Magnitudes {
  std::vector<std::vector<double>> of_channels;
  std::vector<double> of_mean = {};
  std::vector<double> from_mean = {};

  /// `values` has one for each channel, which is NaN where the recording lacks it.
  void add_moment(const Eigen::Ref<const Eigen::ArrayXd>& values) {
    double count = 0;
    double sum = 0;
    bool is_silent = true;
    for (const double value : values) {
      if (!std::isfinite(value)) continue;
      ++count;
      sum += value;
      is_silent = is_silent && value == 0;
    }
    if (is_silent) return;
    for (Index c = 0; c < values.size(); ++c) of_channels[c].push_back(std::abs(values[c]));
    if (count < 2) return;

    const double mean = sum / count;
    double deviations = 0;
    for (const double value : values) deviations += std::isfinite(value) ? std::abs(value - mean) : 0;
    of_mean.push_back(std::abs(mean));
    from_mean.push_back(deviations / count);
  }
};

}  // namespace

BandSampler::BandSampler(Index samples, double sfreq, Index channels) {
  constexpr Index kMoments = 96;
  constexpr double kLowestRate = 64;
  if (sfreq < kLowestRate || samples < sfreq) return;
  kernel_ = band_kernel(sfreq);
  // Uneven steps meet no rhythm, and no place in an epoch, more often than another.
  for (Index k = 0; k < kMoments; ++k)
    starts_.push_back(static_cast<Index>((k + std::fmod(k * std::numbers::phi, 1)) * samples / kMoments));
  values_.assign(channels * kMoments, NAN);
}

void BandSampler::add(int channel, Index first, std::span<const double> values) {
  const auto kernel = Eigen::ArrayXd::Map(kernel_.data(), std::ssize(kernel_));
  const Index last_start = first + std::ssize(values) - kernel.size();
  for (auto start = std::ranges::lower_bound(starts_, first); start != starts_.end() && *start <= last_start;
       ++start) {
    const auto stretch = Eigen::ArrayXd::Map(&values[*start - first], kernel.size());
    // Taking a sample away first makes a flat stretch give exactly zero.
    values_[channel * starts_.size() + (start - starts_.begin())] = (kernel * (stretch - stretch[0])).sum();
  }
}

std::vector<float> BandSampler::of(int channel, double scale) const {
  std::vector<float> scaled(starts_.size());
  for (std::size_t k = 0; k < scaled.size(); ++k)
    scaled[k] = static_cast<float>(scale * values_[channel * scaled.size() + k]);
  return scaled;
}

SignalProfile profile_of(std::span<const BandSamples* const> parts, std::span<const std::string> keys) {
  constexpr std::ptrdiff_t kFewestMoments = 32;
  Magnitudes magnitudes{std::vector<std::vector<double>>(keys.size())};
  for (const BandSamples* part : parts) {
    if (part->empty()) continue;
    const Index moments = std::ssize(part->begin()->second);
    Eigen::ArrayXXd values = Eigen::ArrayXXd::Constant(std::ssize(keys), moments, NAN);
    for (Index c = 0; c < values.rows(); ++c) {
      magnitudes.of_channels[c].reserve(parts.size() * moments);
      const auto found = part->find(keys[c]);
      if (found != part->end())
        values.row(c) = Eigen::ArrayXf::Map(found->second.data(), moments).cast<double>();
    }
    for (Index k = 0; k < moments; ++k) magnitudes.add_moment(values.col(k));
  }

  SignalProfile profile;
  for (std::vector<double>& channel : magnitudes.of_channels) {
    const auto known = std::ranges::count_if(channel, [](double value) { return std::isfinite(value); });
    profile.sizes.push_back(known >= kFewestMoments ? median_of(std::move(channel)) : NAN);
  }
  if (std::ssize(magnitudes.of_mean) >= kFewestMoments)
    profile.common_share =
        median_of(std::move(magnitudes.of_mean)) / median_of(std::move(magnitudes.from_mean));
  return profile;
}

ProfileChange::ProfileChange(const SignalProfile& before, const SignalProfile& now) {
  // The steps of an amplifier's gain are mostly factors of two.
  constexpr double kGain = 1.8, kOneChannel = 3.5, kReference = 3;
  // Below this, the channels' mean is rounding, as after an average reference.
  constexpr double kLeastCommonShare = 0.02;
  std::vector<double> ratios;
  for (std::size_t c = 0; c < std::min(before.sizes.size(), now.sizes.size()); ++c)
    ratios.push_back(before.sizes[c] > 0 ? now.sizes[c] / before.sizes[c] : NAN);
  const double usual = median_of(ratios);
  if (!(usual > 0)) return;

  for (std::size_t c = 0; c < ratios.size(); ++c) {
    if (exceeds_factor(ratios[c] / usual, kOneChannel)) channels[c] = ratios[c] / usual;
  }
  // One loud channel moves the mean too.
  const bool has_loud_channel =
      std::ranges::any_of(channels, [](const auto& entry) { return entry.second > 1; });
  const double common =
      std::max(now.common_share, kLeastCommonShare) / std::max(before.common_share, kLeastCommonShare);
  has_other_reference = !has_loud_channel && exceeds_factor(common, kReference);
  // Another reference changes the sizes by itself.
  if (exceeds_factor(usual, has_other_reference ? kGain * kReference : kGain)) gain = usual;
}

}  // namespace eegsweep::datasets
