#include "datasets/screening/interpolation.hpp"

#include <Eigen/LU>
#include <algorithm>

#include "datasets/file_error.hpp"
#include "datasets/screening/screening.hpp"
#include "datasets/splines.hpp"

namespace eegsweep::datasets {
namespace {

/// A column of weights on the `known` electrodes for each of the `wanted`. The splines' coefficients c and a
/// constant c₀ solve (G + αI) c + c₀ = v with Σc = 0, and a wanted potential is gᵀc + c₀.
Eigen::MatrixXd interpolation_weights(const std::vector<Position>& known,
                                      const std::vector<Position>& wanted) {
  const Index n = std::ssize(known);
  Eigen::MatrixXd system = Eigen::MatrixXd::Ones(n + 1, n + 1);
  Eigen::MatrixXd targets = Eigen::MatrixXd::Ones(n + 1, std::ssize(wanted));
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) system(i, j) = spline_between(known[i], known[j]).potential;
    for (Index j = 0; j < targets.cols(); ++j) targets(i, j) = spline_between(known[i], wanted[j]).potential;
    system(i, i) += kSplineRegularisation;
  }
  system(n, n) = 0;
  return system.partialPivLu().solve(targets).topRows(n);
}

SampleReader interpolating_reader(const SampleReader& read, const std::vector<int>& good,
                                  const std::vector<int>& bad, const Eigen::MatrixXd& weights) {
  return [=](Index first, Index count, std::span<const int> channels, double* out) {
    constexpr Index kSamplesAtOnce = 4096;
    read(first, count, channels, out);
    if (std::ranges::find_first_of(channels, bad) == channels.end()) return;
    for (Index done = 0; done < count; done += kSamplesAtOnce) {
      Eigen::MatrixXd signals(std::min(kSamplesAtOnce, count - done), std::ssize(good));
      read(first + done, signals.rows(), good, signals.data());
      for (Index k = 0; k < std::ssize(channels); ++k) {
        const Index place = std::ranges::find(bad, channels[k]) - bad.begin();
        if (place < weights.cols())
          Eigen::VectorXd::Map(out + k * count + done, signals.rows()) =
              signals.lazyProduct(weights.col(place));
      }
    }
  };
}

}  // namespace

void interpolate_channels(std::span<const int> bad, Recording& recording) {
  constexpr std::size_t kFewestElectrodes = 3;
  std::vector<int> good;
  std::vector<Position> known;
  for (const int c : live_channels(recording)) {
    const Electrode* electrode = find_electrode(recording.channels[c].name);
    if (electrode == nullptr || std::ranges::count(bad, c) > 0) continue;
    good.push_back(c);
    known.push_back(electrode->position);
  }
  if (good.size() < kFewestElectrodes)
    throw FileError(recording.path,
                    "has fewer than three good channels with names of the 10-5 system, from which to "
                    "interpolate its bad_channels; give channel_names, or list them under exclude");

  std::vector<Position> wanted;
  for (const int c : bad) {
    Channel& channel = recording.channels[c];
    wanted.push_back(find_electrode(channel.name)->position);
    channel = {.name = channel.name, .sfreq = channel.sfreq, .is_float32 = channel.is_float32};
  }
  recording.open = [open = recording.open, good, replaced = std::vector(bad.begin(), bad.end()),
                    weights = interpolation_weights(known, wanted)] {
    return interpolating_reader(open(), good, replaced, weights);
  };
}

}  // namespace eegsweep::datasets
