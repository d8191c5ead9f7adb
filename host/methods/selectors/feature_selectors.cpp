// Selectors that rank single features.

#include <set>

#include <algorithm>
#include "host/methods/selectors/merit.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// Keeps the best `features` by some merit.
template <class Merit>
class BestFeatures : public Selector {
 public:
  explicit BestFeatures(const Settings& settings)
      : merit_(settings), features_(settings.integer("features")) {}

  void measure(const Learner& learner, FeatureTables tables, std::span<Rankings> shared) const override {
    if (std::ranges::any_of(tables, [&](const FeatureTable& table) { return table.train.cols > features_; }))
      merit_.measure(learner, tables, shared);
  }

  Selection select(const FeatureTable& table, Rankings& shared) const override {
    const auto count = static_cast<int>(table.train.cols);
    if (features_ >= count) return {kernels::sequence(count), count, true};
    if (shared.orders.empty()) shared.orders.push_back(ranked_by(shared.merits));
    return {best_of(shared.orders.front(), features_), features_};
  }

  std::optional<kernels::SelectionRule> device_rule() const override { return merit_.device_rule(features_); }

 private:
  Merit merit_;
  int features_;
};

class MostInformative final : public BestFeatures<Information> {
 public:
  using BestFeatures::BestFeatures;

  Selection select(const FeatureTable& table, Rankings& shared) const override {
    Selection selection = BestFeatures::select(table, shared);
    std::set<int> with_partners;
    for (const int column : selection.columns) with_partners.insert({column, table.origins[column].partner});
    selection.columns.assign(with_partners.begin(), with_partners.end());
    return selection;
  }
};

}  // namespace

StageEntry<Selector> information_selector_stage() {
  return stage_entry<Selector, MostInformative>(
      {"mi",
       "the features of highest mutual information with the class, and their CSP partners",
       {features_parameter(), Information::parameter()}});
}

StageEntry<Selector> lasso_selector_stage() {
  return stage_entry<Selector, BestFeatures<LassoWeights>>(
      {"lasso",
       "the features of largest Lasso weight; ties go to the earlier",
       {features_parameter(), LassoWeights::parameter()}});
}

}  // namespace eegsweep::host
