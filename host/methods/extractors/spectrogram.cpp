// CSP for a single channel (Ge et al. 2014).

#include <algorithm>
#include <cmath>
#include <numbers>

#include "datasets/channel_names.hpp"
#include "host/learning/pencil.hpp"
#include "host/methods/class_contrasts.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/spatial/csp.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// The magnitudes of a signal at some frequencies, in Hamming frames that overlap by half.
class Spectrogram {
 public:
  Spectrogram(const Matrix& frequencies, double seconds, double sfreq)
      : waves_(std::lround(seconds * sfreq), 2 * frequencies.size()) {
    for (Index t = 0; t < waves_.rows(); ++t) {
      const double taper = 0.54 - 0.46 * std::cos(2 * std::numbers::pi * t / waves_.rows());
      for (Index f = 0; f < frequencies.size(); ++f) {
        const double angle = 2 * std::numbers::pi * frequencies(f) * t / sfreq;
        waves_(t, f) = taper * std::cos(angle);
        waves_(t, frequencies.size() + f) = taper * std::sin(angle);
      }
    }
  }

  /// Frequencies × frames, scaled to a norm of one. Empty if there would be fewer than two frames.
  Matrix operator()(const Matrix& signal) const {
    const Index length = waves_.rows(), hop = length - length / 2, bins = waves_.cols() / 2;
    if (signal.size() < length + hop) return {};
    Matrix frames(length, (signal.size() - length) / hop + 1);
    for (Index k = 0; k < frames.cols(); ++k) frames.col(k) = Vector::Map(signal.data() + k * hop, length);
    const Matrix squares = inner_products_of_columns(waves_, frames).cwiseAbs2();
    return (squares.topRows(bins) + squares.bottomRows(bins)).cwiseSqrt().normalized();
  }

 private:
  Matrix waves_;
};

class SpectrogramCsp final : public FoldwiseExtractor {
 public:
  explicit SpectrogramCsp(const Settings& settings)
      : channel_(datasets::channel_key(settings.text("stft_channel"))),
        seconds_(settings.number("frame")),
        pairs_(settings.integer("pairs")) {}

  std::vector<FeatureBlock> extract_blocks(const Problems& problems, StageFits& fits) const override {
    std::vector<FeatureBlock> blocks(problems.list.size());
    for (Index p = 0; p < std::ssize(blocks); ++p) blocks[p] = block_of(problems.list[p], p, fits);
    return blocks;
  }

  Index feature_count(Index /*signals*/, int classes) const override {
    return 2 * pairs_ * (classes > 2 ? classes : 1);
  }
  Index working_features(Index /*signals*/) const override { return kMostMagnitudes; }
  bool needs_signals() const override { return true; }

 private:
  /// For the memory budget: a band of 50 Hz has this many in a window of 4 s.
  static constexpr Index kMostMagnitudes = 400;

  /// The row that takes the signals to the channel. Empty if they lack it.
  Matrix channel_row(const TrialSignals& signals) const {
    const Index count = std::ssize(signals.channels),
                place = std::ranges::find(signals.channels, channel_) - signals.channels.begin();
    if (place == count) return {};
    const bool is_reduced = signals.from_channels.size() > 0 && signals.from_channels.rows() < count;
    return is_reduced ? Matrix(signals.from_channels.col(place).transpose())
                      : Matrix(RowVector::Unit(count, place));
  }

  /// The Fourier frequencies of a frame that lie in the pass band.
  Matrix frequencies_for(const TrialSignals& signals) const {
    const double sfreq = std::ranges::min(signals.sfreq), length = std::round(seconds_ * sfreq);
    std::vector<double> passed;
    for (int k = 1; 2 * k <= length; ++k) {
      if (const double hertz = k * sfreq / length; hertz >= signals.band.low && hertz <= signals.band.high)
        passed.push_back(hertz);
    }
    return Vector::Map(passed.data(), std::ssize(passed));
  }

  /// The sets of each class against the rest, one below the other.
  Matrix filters_for(const Split& split, std::span<const Matrix> spectrograms) const {
    const Index bins = spectrograms.front().rows();
    std::vector<Matrix> sums(split.classes, Matrix::Zero(bins, bins));
    Matrix total = sums.front();
    for (std::size_t k = 0; k < split.train.size(); ++k)
      sums[split.train_labels[k]] += gram_of_rows(spectrograms[k]);
    for (const Matrix& sum : sums) total += sum;
    const Vector priors = class_priors(split.train_labels, split.classes);
    Matrix filters;
    for (const ClassContrast& contrast : class_contrasts(split.classes, Contrasts::against_rest)) {
      const int c = contrast.own;
      filters = stacked(
          filters,
          outer_rows(solve_pencil(sums[c] / priors[c], (total - sums[c]) / (1 - priors[c])).filters, pairs_));
    }
    return filters;
  }

  FeatureBlock block_of(const Problem& problem, Index p, StageFits& fits) const {
    const TrialSignals& signals = *problem.signals;
    const Matrix row = fits.array(p, "channel", [&] { return channel_row(signals); });
    if (row.size() == 0) return {&kNoSuchChannel};
    const Matrix frequencies = fits.array(p, "frequencies", [&] { return frequencies_for(signals); });
    if (frequencies.size() < 2) return {&kTooFewFrames};
    std::map<double, Spectrogram> by_rate;
    std::vector<Matrix> spectrograms;
    for (const int trial : all_trials_of(*problem.split)) {
      const Spectrogram& of =
          by_rate.try_emplace(signals.sfreq[trial], frequencies, seconds_, signals.sfreq[trial])
              .first->second;
      if (spectrograms.emplace_back(of(product(row, signals.trials[trial]))).size() == 0)
        return {&kTooFewFrames};
    }
    const Matrix filters =
        fits.array(p, "filters", [&] { return filters_for(*problem.split, spectrograms); });
    if (filters.rows() == 0) return {&kRankTooLow};
    const Index each = filters.rows() / (problem.split->classes > 2 ? problem.split->classes : 1);
    FeatureBlock block{nullptr, Matrix(spectrograms.size(), filters.rows())};
    for (Index k = 0; k < block.values.rows(); ++k) {
      const Matrix filtered = product(filters, spectrograms[k]);
      Eigen::ArrayXd variances = (filtered.colwise() - filtered.rowwise().mean()).rowwise().squaredNorm();
      for (Index first = 0; each > 0 && first + each <= variances.size(); first += each)
        variances.segment(first, each) /= variances.segment(first, each).sum();
      block.values.row(k) = variances.max(1e-12).log();
    }
    return block;
  }

  std::string channel_;
  double seconds_;
  int pairs_;
};

}  // namespace

StageEntry<Extractor> spectrogram_stage() {
  return stage_entry<Extractor, SpectrogramCsp>(
      {"stft-csp",
       "log-variances after CSP of one channel's spectrogram, whose frequencies act as channels",
       {{"stft_channel", Parameter::Kind::name, std::string("C3"), "the one channel that is read"},
        {"frame", Parameter::Kind::number, 0.512, "the seconds in each frame of the spectrogram", 0.01, 100},
        PairedCsp::fitted_pairs_parameter()}});
}

}  // namespace eegsweep::host
