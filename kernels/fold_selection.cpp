// The operations of `FoldTables` that measure and choose columns.

#include <algorithm>
#include <cmath>

#include "kernels/fold_tables.hpp"
#include "kernels/require.hpp"

namespace eegsweep::kernels {
namespace {

ColumnLists best_of_each(const HostTables& merits, int count, std::span<const int> partners) {
  ColumnLists lists;
  std::vector<std::pair<double, int>> order;
  std::vector<int> best;
  for (const Table& merit : merits.views) {
    // A key that puts NaN last keeps the order strict.
    order.clear();
    for (int j = 0; j < merit.rows; ++j)
      order.emplace_back(std::isnan(merit(j, 0)) ? HUGE_VAL : -merit(j, 0), j);
    std::ranges::nth_element(order, order.begin() + count);

    best.clear();
    for (const auto& [key, column] : std::span(order).first(count)) {
      best.push_back(column);
      if (!partners.empty()) best.push_back(partners[column]);
    }
    std::ranges::sort(best);
    lists.add({best.begin(), std::unique(best.begin(), best.end())});
  }
  return lists;
}

}  // namespace

Merits FoldTables::lasso_merits(double lambda) const {
  if (device_ != nullptr) {
    require_of_device(largest().suits_lasso_on_device(), "lasso_merits");
    return merits_on_device(device_->standardized()->lasso_merits(lambda));
  }

  std::vector<TrainingSet> sets = training_sets();
  const std::vector<Table> features = rows_of_training();
  const Scalings scalings = learner_->fit_scaling(features);
  const Tables standard = learner_->apply_scaling(features, scalings.means, scalings.scales);
  Tables largest(size(), [&](Index p) { return TableShape{features[p].cols, 1}; });
  for (Index p = 0; p < size(); ++p) {
    sets[p].features = standard[p];
    std::fill_n(largest.writable(p).values, features[p].cols, 0.0);
  }

  // With two classes, one against the rest is the same problem twice.
  Statuses statuses(size());
  for (int positive = folds_->classes == 2 ? 1 : 0; positive < folds_->classes; ++positive) {
    const Tables weights = learner_->lasso(sets, positive, {&lambda, 1});
    for (Index p = 0; p < size(); ++p) {
      const std::span own(weights[p].values, weights[p].rows);
      if (!std::ranges::all_of(own, [](double weight) { return std::isfinite(weight); })) {
        statuses[p] = Status::not_converged;
        continue;
      }
      double* merit = largest.writable(p).values;
      for (std::size_t j = 0; j < own.size(); ++j) merit[j] = std::max(merit[j], std::abs(own[j]));
    }
  }

  HostTables merits = HostTables::owning(std::move(largest));
  merits.statuses = std::move(statuses);
  return {std::move(merits)};
}

Merits FoldTables::information(int bins) const {
  if (device_ == nullptr) return {HostTables::owning(learner_->information(training_sets(), bins))};

  require_of_device(largest().suits_information_on_device(bins), "information");
  return merits_on_device(device_->information());
}

FoldTables FoldTables::best_columns(const Merits& merits, int count, std::span<const int> partners) const {
  const Index features = columns(0);
  require_that(count > 0 && count < features && !kept_, "best_columns: it must drop some of all the columns");
  require_that(partners.empty() || std::ssize(partners) == features,
               "best_columns: each column needs a partner");
  for (const int partner : partners)
    require_that(partner >= 0 && partner < features, "best_columns: a partner is out of range");

  const Index most = std::min<Index>(features, partners.empty() ? count : 2 * count);
  if (device_ == nullptr || merits.on_device == nullptr)
    return with_columns(best_of_each(merits.values.get(), count, partners), most);

  const DeviceTables::Best found = device_->best_columns(*merits.on_device, count, partners, most);
  FoldTables best = derived(found.tables);
  best.kept_ = then(found.columns, [most](const std::vector<int>& padded) {
    ColumnLists lists;
    for (auto first = padded.begin(); first != padded.end(); first += most)
      lists.add({first, std::find(first, first + most, -1)});
    return lists;
  });
  return best;
}

FoldTables FoldTables::with_columns(ColumnLists columns, Index most) const {
  require_that(columns.size() == size() && !kept_,
               "with_columns: each table needs one list of all its columns");
  for (Index p = 0; p < size(); ++p) {
    require_that(std::ssize(columns[p]) <= most, "with_columns: a list is too long");
    const Index features = this->columns(p);
    for (const int column : columns[p])
      require_that(column >= 0 && column < features, "a selected column does not exist");
  }

  FoldTables some;
  if (device_ != nullptr) {
    some = derived(device_->with_columns(columns, most));
  } else {
    Tables parts(size(), [&](Index p) { return TableShape{(*host_)[p].rows, std::ssize(columns[p])}; });
    for (Index p = 0; p < size(); ++p) {
      double* next = parts.writable(p).values;
      for (const int column : columns[p]) next = std::copy_n((*host_)[p].col(column), parts[p].rows, next);
    }
    some = derived(std::move(parts));
  }
  some.kept_ = std::move(columns);
  return some;
}

FoldTables FoldTables::with_values(const FoldTables& values, ColumnLists kept, Index most) const {
  require_that(values.folds_ == folds_ && kept.size() == size(), "with_values: the folds differ");
  for (Index p = 0; p < size(); ++p)
    require_that(values.columns(p) == std::ssize(kept[p]) && values.columns(p) <= most,
                 "with_values: a table is too wide");

  FoldTables moved = device_ != nullptr ? derived(device_->with_values(values.host().views, most)) : values;
  moved.kept_ = std::move(kept);
  return moved;
}

}  // namespace eegsweep::kernels
