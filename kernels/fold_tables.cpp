#include "kernels/fold_tables.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include "kernels/tabulation.hpp"

namespace eegsweep::kernels {
namespace {

void require_that(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

std::vector<Table> features_in(std::span<const TrainingSet> sets) {
  std::vector<Table> features(sets.size());
  std::ranges::transform(sets, features.begin(), &TrainingSet::features);
  return features;
}

/// Views of what a device has copied, where problem p has `rows_of(p)` rows.
template <class RowsOf>
HostTables host_tables_of(DeviceTables::Copy copy, Index columns, RowsOf rows_of) {
  const auto values = std::make_shared<std::vector<double>>(std::move(copy.values));
  HostTables tables{std::vector<Table>(copy.has_failed.size()), values, {}, std::move(copy.has_failed)};
  for (Index p = 0; p < std::ssize(tables.views); ++p) {
    double* first = values->data() + p * copy.rows * columns;
    if (tables.has_failed_on_device(p)) std::fill_n(first, copy.rows * columns, 0.0);
    tables.views[p] = {first, rows_of(p), columns, copy.rows};
  }
  return tables;
}

/// Whether the piece is all of its tables in their order, and the folds are theirs.
bool is_whole(const Folds& folds, const FoldTables::Piece& piece) {
  if (folds.size() != piece.tables->size()) return false;
  for (Index p = 0; p < folds.size(); ++p) {
    if (piece.problems[p] != p || folds.list[p].labels.data() != piece.tables->folds()->list[p].labels.data())
      return false;
  }
  return true;
}

/// One piece needs no copy.
HostTables joined_on_host(const Folds& folds, std::span<const FoldTables::Piece> pieces) {
  Tables joined(pieces.size() > 1 ? folds.size() : 0, [&](Index p) {
    TableShape shape{folds.list[p].rows(), 0};
    for (const auto& [tables, problems] : pieces) shape.cols += tables->columns(problems[p]);
    return shape;
  });
  for (Index p = 0; p < joined.size(); ++p) {
    double* next = joined.writable(p).values;
    for (const auto& [tables, problems] : pieces) {
      const Table part = tables->host()[problems[p]];
      for (Index j = 0; j < part.cols; ++j) next = std::copy_n(part.col(j), part.rows, next);
    }
  }

  HostTables out;
  if (pieces.size() > 1) {
    out = HostTables::owning(std::move(joined));
  } else {
    const HostTables& whole = pieces.front().tables->host();
    out.owner = whole.owner;
    out.views.reserve(folds.size());
    for (const int problem : pieces.front().problems) out.views.push_back(whole[problem]);
  }

  for (const auto& [tables, problems] : pieces) {
    const std::vector<int>& failed = tables->host().failed_on_device;
    if (failed.empty()) continue;
    out.failed_on_device.resize(folds.size());
    for (Index p = 0; p < folds.size(); ++p) out.failed_on_device[p] |= failed[problems[p]];
  }
  return out;
}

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

HostTables HostTables::owning(Tables tables) {
  const auto owner = std::make_shared<const Tables>(std::move(tables));
  const std::span<const Table> views = *owner;
  return {{views.begin(), views.end()}, owner};
}

FoldTables::FoldTables(const Learner& learner, SharedFolds folds, HostTables tables)
    : learner_(&learner),
      folds_(std::move(folds)),
      host_(std::make_shared<const HostTables>(std::move(tables))) {
  require_that(std::ssize(host_->views) == size(), "each fold needs one table");
}

FoldTables FoldTables::tabulate(Backend& backend, const Learner& learner, SharedFolds folds,
                                std::span<const FeatureColumns> parts, Memory memory,
                                std::vector<double>* floors) {
  require_that(folds->classes >= 2 && folds->size() > 0 && !parts.empty(), "tabulate: the batch is empty");
  for (const FeatureColumns& part : parts)
    require_that(std::ssize(part.firsts) == folds->size(),
                 "tabulate: each problem needs a start in each part");

  if (memory == Memory::main) {
    std::vector<double> unwanted;
    Tables tables = tabulate_on_host(backend, *folds, parts, floors != nullptr ? *floors : unwanted);
    return {learner, std::move(folds), HostTables::owning(std::move(tables))};
  }

  FoldTables tables;
  tables.maker_ = backend.table_maker();
  require_that(tables.maker_ != nullptr && floors == nullptr, "tabulate: this needs main memory");
  check_parts(*folds, parts);
  tables.learner_ = &learner;
  tables.device_ = tables.maker_->tabulate(*folds, parts);
  tables.folds_ = std::move(folds);
  return tables;
}

FoldTables FoldTables::side_by_side(SharedFolds folds, std::span<const Piece> pieces) {
  require_that(!pieces.empty(), "side_by_side: there is no piece");
  const FoldTables& first = *pieces.front().tables;
  for (const auto& [tables, problems] : pieces) {
    require_that(
        tables->memory() == first.memory() && !tables->kept_ && std::ssize(problems) == folds->size(),
        "side_by_side: the pieces do not fit together");
    for (Index p = 0; p < folds->size(); ++p) {
      require_that(problems[p] >= 0 && problems[p] < tables->size() &&
                       tables->folds_->list[problems[p]].rows() == folds->list[p].rows(),
                   "side_by_side: a problem has no such table");
    }
  }

  if (pieces.size() == 1 && is_whole(*folds, pieces.front())) return first;
  if (first.memory() == Memory::main) {
    HostTables joined = joined_on_host(*folds, pieces);
    return {*first.learner_, std::move(folds), std::move(joined)};
  }

  std::vector<DeviceTableMaker::Piece> on_device;
  on_device.reserve(pieces.size());
  for (const auto& [tables, problems] : pieces) on_device.push_back({tables->device_.get(), problems});
  FoldTables joined = first.derived(first.maker_->side_by_side(*folds, on_device));
  joined.folds_ = std::move(folds);
  return joined;
}

FoldTables FoldTables::derived(Tables tables) const {
  HostTables own = HostTables::owning(std::move(tables));
  own.failed_on_device = host_->failed_on_device;
  return {*learner_, folds_, std::move(own)};
}

FoldTables FoldTables::derived(DeviceTables::Pointer tables) const {
  FoldTables other = *this;
  other.device_ = std::move(tables);
  other.kept_.reset();
  return other;
}

TableSize FoldTables::largest() const {
  return {std::ranges::max(folds_->list, {}, &FoldTrials::rows).rows(), columns(0), folds_->classes};
}

void FoldTables::require_of_device(bool suits, const char* operation) const {
  if (!suits) throw std::invalid_argument(std::string(operation) + ": the tables must be in main memory");
}

Deferred<HostTables> FoldTables::download(const DeviceTables& tables, Rows rows) const {
  return Deferred<HostTables>::from(
      [copy = tables.download(rows), columns = tables.columns(), folds = folds_, rows]() mutable {
        return host_tables_of(copy.take(), columns, [&](Index p) {
          return rows == Rows::all ? folds->list[p].rows() : std::ssize(folds->list[p].test);
        });
      });
}

FoldTables FoldTables::in_main_memory() const {
  if (device_ == nullptr) return *this;

  HostTables tables = download(*device_, Rows::all).take();
  for (Index p = 0; kept_ && p < size(); ++p) tables.views[p].cols = std::ssize(kept_->get()[p]);
  FoldTables copy(*learner_, folds_, std::move(tables));
  copy.kept_ = kept_;
  return copy;
}

const HostTables& FoldTables::host() const {
  require_of_device(device_ == nullptr, "host");
  return *host_;
}

std::vector<TrainingSet> FoldTables::training_sets() const {
  std::vector<TrainingSet> sets(size());
  for (Index p = 0; p < size(); ++p)
    sets[p] = {host()[p].top(folds_->list[p].trained()), folds_->list[p].labels, folds_->classes};
  return sets;
}

std::vector<Table> FoldTables::rows_of_tests() const {
  std::vector<Table> tests(size());
  for (Index p = 0; p < size(); ++p) tests[p] = host()[p].below(folds_->list[p].trained());
  return tests;
}

FoldTables FoldTables::standardized(Scalings* learnt) const {
  if (device_ != nullptr) {
    require_of_device(learnt == nullptr && largest().suits_device(), "standardized");
    FoldTables standard = derived(device_->standardized());
    standard.kept_ = kept_;
    return standard;
  }

  Scalings scalings = learner_->fit_scaling(features_in(training_sets()));
  FoldTables standard = scaled(scalings.means, scalings.scales);
  if (learnt != nullptr) *learnt = std::move(scalings);
  return standard;
}

FoldTables FoldTables::scaled(std::span<const Table> means, std::span<const Table> scales) const {
  FoldTables standard = derived(learner_->apply_scaling(host().views, means, scales));
  standard.kept_ = kept_;
  return standard;
}

FoldTables FoldTables::linear_scores(LinearOptions options, LinearModels* learnt) const {
  if (device_ != nullptr) {
    require_of_device(learnt == nullptr && largest().suits_model_on_device(options), "linear_scores");
    return derived(device_->linear_scores(options));
  }

  LinearModels models = learner_->fit_linear(training_sets(), options);
  FoldTables scores = mapped(models.weights, models.biases);
  if (learnt != nullptr) *learnt = std::move(models);
  return scores;
}

Deferred<HostTables> FoldTables::linear_test_scores(LinearOptions options, LinearModels* learnt) const {
  if (device_ != nullptr) return download(*linear_scores(options, learnt).device_, Rows::tests);

  LinearModels models = learner_->fit_linear(training_sets(), options);
  HostTables scores =
      HostTables::owning(learner_->apply_linear(rows_of_tests(), models.weights, models.biases));
  scores.statuses = models.statuses;
  scores.failed_on_device = host_->failed_on_device;
  if (learnt != nullptr) *learnt = std::move(models);
  return scores;
}

FoldTables FoldTables::mapped(std::span<const Table> weights, std::span<const Table> biases) const {
  return derived(learner_->apply_linear(host().views, weights, biases));
}

Deferred<HostTables> FoldTables::negated_class_sums() const {
  if (device_ != nullptr) return download(*device_->negated_class_sums(), Rows::tests);

  const std::vector<Table> tests = rows_of_tests();
  Tables sums(size(), [&](Index p) { return TableShape{tests[p].rows, folds_->classes}; });
  for (Index p = 0; p < size(); ++p) {
    const WritableTable out = sums.writable(p);
    std::fill_n(out.values, out.rows * out.cols, 0.0);
    for (Index j = 0; j < tests[p].cols; ++j) {
      double* sum = out.col(j % out.cols);
      for (Index i = 0; i < out.rows; ++i) sum[i] -= tests[p](i, j);
    }
  }

  HostTables scores = HostTables::owning(std::move(sums));
  scores.failed_on_device = host_->failed_on_device;
  return scores;
}

Merits FoldTables::merits_on_device(const DeviceTables::Pointer& merits) const {
  // Most merits are used on the device alone, so the copy starts only when someone reads it.
  const auto copy = [merits, features = columns(0)] {
    return host_tables_of(merits->download(Rows::all).take(), 1, [&](Index) { return features; });
  };
  return {Deferred<HostTables>::from(copy), merits};
}

Merits FoldTables::lasso_merits(double lambda) const {
  if (device_ != nullptr) {
    require_of_device(largest().suits_lasso_on_device(), "lasso_merits");
    return merits_on_device(device_->standardized()->lasso_merits(lambda));
  }

  std::vector<TrainingSet> sets = training_sets();
  const std::vector<Table> features = features_in(sets);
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
