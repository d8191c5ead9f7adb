// Selectors that keep whatever a sparse regression gives a weight.

#include "host/learning/sparse_bayes.hpp"
#include "host/methods/selectors/merit.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// If every weight is zero, the feature that correlates most with a class: the first that the Lasso takes.
Selection support_of(const Vector& magnitudes, const FeatureTable& table) {
  Selection selection;
  for (int j = 0; j < magnitudes.size(); ++j) {
    if (magnitudes[j] > 0) selection.columns.push_back(j);
  }
  if (selection.columns.empty())
    selection.columns = {ranked_by(largest_over_contrasts(table, inner_products_of_columns)).front()};
  return selection;
}

class LassoSupport final : public FoldwiseSelector {
 public:
  explicit LassoSupport(const Settings& settings) : weights_(settings) {}

  const Merit* merit(Index /*features*/) const override { return &weights_; }
  Selection choose(const FeatureTable& table, Rankings& shared) const override {
    if (shared.orders.empty()) shared.orders = {support_of(shared.merits, table).columns};
    return {.columns = shared.orders.front(), .fault = shared.fault};
  }

 private:
  LassoWeights weights_;
};

class BayesSupport final : public FoldwiseSelector {
 public:
  Selection choose(const FeatureTable& table, Rankings& shared) const override {
    if (shared.orders.empty())
      shared.orders = {support_of(largest_over_contrasts(table, sparse_bayes_weights), table).columns};
    return {shared.orders.front()};
  }
};

}  // namespace

StageEntry<Selector> lasso_support_stage() {
  return stage_entry<Selector, LassoSupport>(
      {"lasso-support", "every feature that has a Lasso weight", {LassoWeights::parameter()}});
}

StageEntry<Selector> bayes_support_stage() {
  return stage_entry<Selector, BayesSupport>(
      {"bayes", "every feature that sparse Bayesian regression does not prune"});
}

}  // namespace eegsweep::host
