// Selectors that rank single features.

#include <set>

#include <algorithm>
#include <cmath>
#include "host/learning/joint_information.hpp"
#include "host/methods/selectors/merit.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

std::vector<int> with_partners(const FeatureTable& table, std::span<const int> columns) {
  std::set<int> both;
  for (const int column : columns) both.insert({column, table.origins[column].partner});
  return {both.begin(), both.end()};
}

enum class Partners : std::uint8_t { left, kept };

/// Keeps the best `features` by some merit.
template <class Measure, Partners WithPartners>
class BestFeatures final : public Selector {
 public:
  explicit BestFeatures(const Settings& settings) : merit_(settings), count_(settings.integer("features")) {}

  const Merit* merit(Index features) const override { return features > count_ ? &merit_ : nullptr; }
  Index most_kept(Index features) const override {
    return std::min<Index>(features, WithPartners == Partners::kept ? 2 * count_ : count_);
  }

  Selected select(const FoldFeatures& features, SharedRankings& shared) const override {
    const auto all = static_cast<int>(features.origins.size());
    std::vector<Selected::Note> notes(features.size(), {std::min(count_, all)});
    if (all <= count_) return {features.tables, std::move(notes)};

    // Merits on a device pass their failures on with the tables.
    const auto& [merits, tuned] = shared.merits.value();
    for (Index k = 0; merits.on_device == nullptr && k < features.size(); ++k) {
      notes[k].fault = fault_of_merits(merits.values.get(), k);
      if (!tuned.empty()) notes[k].tuned = tuned[k];
    }

    std::vector<int> partners;
    if (WithPartners == Partners::kept)
      std::ranges::transform(features.origins, std::back_inserter(partners), &FeatureOrigin::partner);
    return {features.tables.best_columns(merits, count_, partners), std::move(notes)};
  }

 private:
  Measure merit_;
  int count_;
};

/// Ang et al. (2012b): `mi` within each segment of the window, of which only the most informative is kept.
class BestSegment final : public FoldwiseSelector {
 public:
  explicit BestSegment(const Settings& settings)
      : information_(settings),
        features_(settings.integer("features")),
        segments_(settings.integer("segments")) {}

  const Merit* merit(Index /*features*/) const override { return &information_; }

  Selection choose(const FeatureTable& table, Rankings& shared) const override {
    Selection best;
    double most = -HUGE_VAL;
    for (int segment = 0; segment < segments_; ++segment) {
      std::vector<int> order = ranked_by(shared.merits);
      std::erase_if(order, [&](int column) { return table.origins[column].band % segments_ != segment; });
      order = best_of(order, features_);
      const std::vector<int> columns = with_partners(table, order);
      const double sum = shared.merits(columns).sum();
      if (sum <= most) continue;
      best = {columns, static_cast<int>(order.size())};
      most = sum;
    }
    return best;
  }

 private:
  Information information_;
  int features_, segments_;
};

/// Adds one feature with its partner at a time: those with which the whole set tells most of the class.
class JointlyInformativePairs final : public FoldwiseSelector {
 public:
  explicit JointlyInformativePairs(const Settings& settings) : features_(settings.integer("features")) {}

  Selection choose(const FeatureTable& table, Rankings& shared) const override {
    const Matrix features = standardized(matrix_of(table.train));
    shared.orders.resize(1);
    std::vector<int>& order = shared.orders.front();
    while (std::ssize(order) < features_ && add_best(table, features, order)) {
    }
    const std::vector<int> kept = best_of(order, features_);
    return {with_partners(table, kept), static_cast<int>(kept.size())};
  }

 private:
  /// Returns false if every pair that is left only repeats those in `order`.
  static bool add_best(const FeatureTable& table, const Matrix& features, std::vector<int>& order) {
    const Index rank = order.empty() ? -1 : feature_rank(features(Eigen::all, with_partners(table, order)));
    Vector bits = Vector::Constant(features.cols(), -HUGE_VAL);
    for (int column = 0; column < features.cols(); ++column) {
      if (table.origins[column].partner < column) continue;
      order.push_back(column);
      const Matrix joined = features(Eigen::all, with_partners(table, order));
      order.pop_back();
      if (feature_rank(joined) > rank) bits[column] = held_out_information(joined, table.labels());
    }
    if (bits.maxCoeff() == -HUGE_VAL) return false;
    order.push_back(ranked_by(bits).front());
    return true;
  }

  int features_;
};

}  // namespace

StageEntry<Selector> information_selector_stage() {
  return stage_entry<Selector, BestFeatures<Information, Partners::kept>>(
      {"mi",
       "the features of highest mutual information with the class, and their CSP partners",
       {features_parameter(), Information::parameter()}});
}

StageEntry<Selector> lasso_selector_stage() {
  return stage_entry<Selector, BestFeatures<LassoWeights, Partners::left>>(
      {"lasso",
       "the features of largest Lasso weight; ties go to the earlier",
       {features_parameter(), LassoWeights::parameter()}});
}

StageEntry<Selector> best_segment_stage() {
  return stage_entry<Selector, BestSegment>(
      {"segment-mi",
       "what mi keeps of the one segment in which that is most informative",
       {features_parameter(), Information::parameter()}});
}

StageEntry<Selector> jointly_informative_pairs_stage() {
  return stage_entry<Selector, JointlyInformativePairs>(
      {"joint-mi",
       "features with their CSP partners, added by the information of the whole set",
       {features_parameter()}});
}

}  // namespace eegsweep::host
