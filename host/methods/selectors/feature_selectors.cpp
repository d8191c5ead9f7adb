// Selectors that rank single features.

#include <set>

#include "host/methods/selectors/merit.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// Keeps the best `features` by some merit.
class BestFeatures : public Selector {
 public:
  explicit BestFeatures(const Settings& settings) : features_(settings.integer("features")) {}

  Selection select(const FeatureTable& table, Rankings& shared) const override {
    const auto count = static_cast<int>(table.train.cols());
    if (features_ >= count) return {kernels::sequence(count), count};
    if (shared.orders.empty()) shared.orders = {ranked_by(merit(table, shared.tuned))};
    return {best_of(shared.orders.front(), features_), features_};
  }

 private:
  virtual Vector merit(const FeatureTable& table, Tuned& tuned) const = 0;

  int features_;
};

class MostInformative final : public BestFeatures {
 public:
  explicit MostInformative(const Settings& settings) : BestFeatures(settings), information_(settings) {}

  Selection select(const FeatureTable& table, Rankings& shared) const override {
    Selection selection = BestFeatures::select(table, shared);
    std::set<int> with_partners;
    for (const int column : selection.columns) with_partners.insert({column, table.origins[column].partner});
    selection.columns.assign(with_partners.begin(), with_partners.end());
    return selection;
  }

 private:
  Vector merit(const FeatureTable& table, Tuned& /*tuned*/) const override { return information_(table); }

  Information information_;
};

class LargestLassoWeights final : public BestFeatures {
 public:
  explicit LargestLassoWeights(const Settings& settings) : BestFeatures(settings), weights_(settings) {}

 private:
  Vector merit(const FeatureTable& table, Tuned& tuned) const override { return weights_(table, tuned); }

  LassoWeights weights_;
};

}  // namespace

StageEntry<Selector> information_selector_stage() {
  return stage_entry<Selector, MostInformative>(
      {"mi",
       "the features of highest mutual information with the class, and their CSP partners",
       {features_parameter(), Information::parameter()}});
}

StageEntry<Selector> lasso_selector_stage() {
  return stage_entry<Selector, LargestLassoWeights>(
      {"lasso",
       "the features of largest Lasso weight; ties go to the earlier",
       {features_parameter(), LassoWeights::parameter()}});
}

}  // namespace eegsweep::host
