// Selectors that keep or drop a kind of feature for all signals at once (Sreeja et al. 2017).

#include <algorithm>
#include <limits>

#include "host/learning/signal_features.hpp"
#include "host/methods/selectors/merit.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/mutual_information.hpp"

namespace eegsweep::host {
namespace {

using Kinds = std::vector<std::vector<int>>;

/// The columns of each kind.
Kinds kinds_in(const FeatureTable& table) {
  Kinds kinds(std::ranges::max(table.origins, {}, &FeatureOrigin::kind).kind + 1);
  for (int column = 0; column < std::ssize(table.origins); ++column)
    kinds[table.origins[column].kind].push_back(column);
  return kinds;
}

/// Minimum redundancy and maximum relevance (Peng et al. 2005), on features cut into three levels at one
/// deviation from their mean. Information is averaged over the signals.
std::vector<int> mrmr_kinds(const FeatureTable& table, const Kinds& kinds, int count) {
  const Matrix standard = standardized(matrix_of(table.train));
  std::vector<std::vector<int>> levels(standard.cols());
  for (Index j = 0; j < standard.cols(); ++j) {
    for (const double value : standard.col(j)) levels[j].push_back(value < -1 ? 0 : value > 1 ? 2 : 1);
  }
  Vector relevance = Vector::Zero(std::ssize(kinds)), redundancy = relevance;
  for (Index k = 0; k < std::ssize(kinds); ++k) {
    for (const int column : kinds[k])
      relevance[k] += discrete_information(levels[column], table.labels()) / std::ssize(kinds[k]);
  }
  std::vector<int> chosen{ranked_by(relevance).front()};
  while (std::ssize(chosen) < count) {
    const std::vector<int>& last = kinds[chosen.back()];
    relevance[chosen.back()] = -std::numeric_limits<double>::infinity();
    for (Index k = 0; k < std::ssize(kinds); ++k) {
      const Index signals = std::min(std::ssize(last), std::ssize(kinds[k]));
      for (Index s = 0; s < signals; ++s)
        redundancy[k] += discrete_information(levels[last[s]], levels[kinds[k][s]]) / signals;
    }
    chosen.push_back(ranked_by(relevance - redundancy / std::ssize(chosen)).front());
  }
  return chosen;
}

class AgreedKinds final : public FoldwiseSelector {
 public:
  explicit AgreedKinds(const Settings& settings) : count_(settings.integer("kinds")), weights_(settings) {}

  const Merit* merit(Index /*features*/) const override { return &weights_; }

  Selection choose(const FeatureTable& table, Rankings& shared) const override {
    const Kinds kinds = kinds_in(table);
    const int count = std::min(count_, static_cast<int>(kinds.size()));
    if (shared.orders.empty()) shared.orders = {lasso_kinds(shared.merits, kinds), {}};
    if (std::ssize(shared.orders[1]) < count) shared.orders[1] = mrmr_kinds(table, kinds, count);
    const std::vector<int> by_lasso = best_of(shared.orders[0], count),
                           by_mrmr = best_of(shared.orders[1], count);
    std::vector<int> kept;
    std::ranges::set_intersection(by_lasso, by_mrmr, std::back_inserter(kept));
    if (kept.empty()) std::ranges::set_union(by_lasso, by_mrmr, std::back_inserter(kept));
    return {.columns = table.columns_with(&FeatureOrigin::kind, kept), .used = count, .fault = shared.fault};
  }

 private:
  /// The kinds that have any weight, by the sum of its magnitudes.
  static std::vector<int> lasso_kinds(const Vector& magnitudes, const Kinds& kinds) {
    Vector sums(kinds.size());
    for (Index k = 0; k < sums.size(); ++k) sums[k] = magnitudes(kinds[k]).sum();
    std::vector<int> order = ranked_by(sums);
    order.resize((sums.array() > 0).count());
    return order;
  }

  int count_;
  LassoWeights weights_;
};

class BetaAndWaveletEnergy final : public FoldwiseSelector {
 public:
  Selection choose(const FeatureTable& table, Rankings& /*shared*/) const override {
    std::vector<int> kinds;
    for (const std::string_view name : {"beta_power", "approximation_energy", "detail_energy"})
      kinds.push_back(
          static_cast<int>(std::ranges::find(kSignalFeatureNames, name) - kSignalFeatureNames.begin()));
    return {table.columns_with(&FeatureOrigin::kind, kinds)};
  }
};

}  // namespace

StageEntry<Selector> agreed_kinds_stage() {
  return stage_entry<Selector, AgreedKinds>(
      {"mrmr+lasso",
       "the kinds of feature that both mRMR and the Lasso rank highest, or either if they share none",
       {count_kept("kinds", 3, "kinds of feature that each ranking proposes"), LassoWeights::parameter()}});
}

StageEntry<Selector> fixed_kinds_stage() {
  return stage_entry<Selector, BetaAndWaveletEnergy>(
      {"beta+wavelet", "each signal's beta power and wavelet energies"});
}

}  // namespace eegsweep::host
