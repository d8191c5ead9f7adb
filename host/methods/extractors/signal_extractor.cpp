#include <algorithm>
#include <map>

#include "host/learning/signal_features.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

FeatureBlock signal_features_of(const Problem& problem, Index signals) {
  const std::vector<int> rows = all_trials_of(*problem.split);
  FeatureBlock block{nullptr, Matrix(rows.size(), signals * std::ssize(kSignalFeatureNames))};
  std::map<std::pair<Index, double>, SignalFeatures> by_length_and_rate;
  for (Index row = 0; row < block.values.rows(); ++row) {
    const RowMatrix& trial = problem.signals->trials[rows[row]];
    const double sfreq = problem.signals->sfreq[rows[row]];
    if (trial.cols() < SignalFeatures::kLeastSamples) return {&kWindowTooShort};
    const SignalFeatures& features_of =
        by_length_and_rate.try_emplace({trial.cols(), sfreq}, trial.cols(), sfreq).first->second;
    const Matrix features =
        features_of(problem.filters.size() > 0 ? product(problem.filters, trial) : Matrix(trial));
    block.values.row(row) = RowVector::Map(features.data(), features.size());
  }
  return block;
}

/// Kind after kind, one feature for each signal.
class SignalExtractor final : public Extractor {
 public:
  std::vector<FeatureBlock> extract(const Problems& problems, ExtractorFits& /*fits*/) const override {
    constexpr Index kTypicalCost = 10'000'000;
    std::vector<FeatureBlock> blocks(problems.list.size());
    kernels::parallel_for(std::ssize(blocks), kTypicalCost, [&](Index first, Index last) {
      for (Index p = first; p < last; ++p)
        blocks[p] = signal_features_of(problems.list[p], problems.matrices.rows());
    });
    return blocks;
  }
  Index feature_count(Index signals, int /*classes*/) const override {
    return signals * std::ssize(kSignalFeatureNames);
  }
  int signal_of(Index feature, Index signals) const override { return static_cast<int>(feature % signals); }
  int kind_of(Index feature, Index signals) const override { return static_cast<int>(feature / signals); }
  bool needs_signals() const override { return true; }
};

}  // namespace

StageEntry<Extractor> signal_features_stage() {
  return stage_entry<Extractor, SignalExtractor>(
      {"signal",
       "38 statistical, time-domain, spectral, wavelet and autoregressive features of each signal"});
}

}  // namespace eegsweep::host
