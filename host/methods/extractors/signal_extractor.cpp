// Features that are measured on the samples of each signal alone.

#include <algorithm>
#include <map>

#include "host/learning/signal_features.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// Its features come kind after kind, with one for each signal.
class SignalExtractor : public FoldwiseExtractor {
 public:
  std::vector<FeatureBlock> extract_blocks(const Problems& problems, StageFits& /*fits*/) const final {
    constexpr Index kTypicalCost = 10'000'000;
    std::vector<FeatureBlock> blocks(problems.list.size());
    kernels::parallel_for(std::ssize(blocks), kTypicalCost, [&](Index first, Index last) {
      for (Index p = first; p < last; ++p) blocks[p] = block_of(problems.list[p], problems.matrices.rows());
    });
    return blocks;
  }

  Index feature_count(Index signals, int /*classes*/) const final { return signals * kinds(); }
  int signal_of(Index feature, Index signals) const final { return static_cast<int>(feature % signals); }
  int kind_of(Index feature, Index signals) const final { return static_cast<int>(feature / signals); }
  bool needs_signals() const final { return true; }

 protected:
  /// From signals × samples to signals × kinds.
  using Measure = std::function<Matrix(const Matrix&)>;

 private:
  virtual Index kinds() const = 0;
  /// Why trials of that length have no features, or null.
  virtual const Fault* fault_of_length(Index /*samples*/) const { return nullptr; }
  virtual Measure measure_for(Index samples, double sfreq) const = 0;

  FeatureBlock block_of(const Problem& problem, Index signals) const {
    const std::vector<int> rows = all_trials_of(*problem.split);
    FeatureBlock block{nullptr, Matrix(rows.size(), signals * kinds())};
    std::map<std::pair<Index, double>, Measure> by_length_and_rate;
    for (Index row = 0; row < block.values.rows(); ++row) {
      const RowMatrix& trial = problem.signals->trials[rows[row]];
      const double sfreq = problem.signals->sfreq[rows[row]];
      if (const Fault* fault = fault_of_length(trial.cols())) return {fault};
      Measure& measure = by_length_and_rate[{trial.cols(), sfreq}];
      if (!measure) measure = measure_for(trial.cols(), sfreq);
      const Matrix features =
          measure(problem.filters.size() > 0 ? product(problem.filters, trial) : Matrix(trial));
      block.values.row(row) = RowVector::Map(features.data(), features.size());
    }
    return block;
  }
};

class ManyKinds final : public SignalExtractor {
  Index kinds() const override { return std::ssize(kSignalFeatureNames); }
  const Fault* fault_of_length(Index samples) const override {
    return samples < SignalFeatures::kLeastSamples ? &kWindowTooShort : nullptr;
  }
  Measure measure_for(Index samples, double sfreq) const override { return SignalFeatures(samples, sfreq); }
};

double mean_absolute_deviation(const Eigen::ArrayXd& x) { return (x - x.mean()).abs().mean(); }

/// For Gaussian samples it estimates their variance.
double squared_median_deviation(const Eigen::ArrayXd& x) {
  return std::pow(1.4826 * median_of((x - median_of(x)).abs()), 2);
}

/// The logarithm of a measure that outliers sway less than the variance.
template <double (*Size)(const Eigen::ArrayXd&)>
class RobustSize final : public SignalExtractor {
 public:
  explicit RobustSize(const Settings& settings) : takes_shares_(settings.is("normalize", "trace")) {}

 private:
  Index kinds() const override { return 1; }

  Measure measure_for(Index /*samples*/, double /*sfreq*/) const override {
    return [this](const Matrix& signals) -> Matrix {
      Eigen::ArrayXd sizes(signals.rows());
      for (Index s = 0; s < sizes.size(); ++s) sizes[s] = Size(signals.row(s).transpose());
      sizes = sizes.max(1e-10 * sizes.sum());
      return (sizes / (takes_shares_ ? sizes.sum() : 1)).log();
    };
  }

  bool takes_shares_;
};

class Autoregression final : public SignalExtractor {
 public:
  explicit Autoregression(const Settings& settings) : order_(settings.integer("ar_order")) {}

 private:
  Index kinds() const override { return order_; }
  const Fault* fault_of_length(Index samples) const override {
    return samples <= order_ ? &kPartsTooShort : nullptr;
  }

  Measure measure_for(Index /*samples*/, double /*sfreq*/) const override {
    return [this](const Matrix& signals) {
      Matrix coefficients = Matrix::Zero(signals.rows(), order_);
      // What a flat channel leaves after the band-pass is rounding, which would give coefficients like any
      // other.
      const double rounding = 1e-10 * signals.norm();
      for (Index s = 0; s < signals.rows(); ++s) {
        if (signals.row(s).norm() > rounding)
          coefficients.row(s) = burg_coefficients(signals.row(s).transpose(), order_).transpose();
      }
      return coefficients;
    };
  }

  int order_;
};

}  // namespace

StageEntry<Extractor> signal_features_stage() {
  return stage_entry<Extractor, ManyKinds>(
      {"signal",
       "38 statistical, time-domain, spectral, wavelet and autoregressive features of each signal"});
}

StageEntry<Extractor> dispersion_stage() {
  return stage_entry<Extractor, RobustSize<mean_absolute_deviation>>(
      {"dispersion", "the logarithm of each signal's mean magnitude"});
}

StageEntry<Extractor> median_deviation_stage() {
  return stage_entry<Extractor, RobustSize<squared_median_deviation>>(
      {"mad", "the logarithm of each signal's variance, estimated from its median absolute deviation"});
}

StageEntry<Extractor> autoregression_stage() {
  return stage_entry<Extractor, Autoregression>(
      {"ar",
       "each signal's autoregressive coefficients, by Burg's method",
       {{"ar_order", Parameter::Kind::integer, 3.0, "autoregressive coefficients of each signal", 1, 64}}});
}

}  // namespace eegsweep::host
