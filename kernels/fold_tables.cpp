#include "kernels/fold_tables.hpp"

#include <algorithm>
#include <string>

#include "kernels/require.hpp"
#include "kernels/tabulation.hpp"

namespace eegsweep::kernels {
namespace {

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

}  // namespace

HostTables HostTables::owning(Tables tables) {
  const auto owner = std::make_shared<const Tables>(std::move(tables));
  const std::span<const Table> views = *owner;
  return {{views.begin(), views.end()}, owner};
}

FoldTables::FoldTables(const Learner& learner, SharedFolds folds, HostTables tables)
    : learner_(&learner),
      folds_(std::move(folds)),
      host_(std::make_shared<const HostTables>(std::move(tables))),
      memo_(std::make_shared<Memo>()) {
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
  tables.memo_ = std::make_shared<Memo>();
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

  if (pieces.size() == 1 && is_whole(*folds, pieces.front())) {
    // Other threads may take the same piece.
    FoldTables same = first;
    same.memo_ = std::make_shared<Memo>();
    return same;
  }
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

HostTables FoldTables::owning(Tables tables) const {
  HostTables own = HostTables::owning(std::move(tables));
  own.failed_on_device = host_->failed_on_device;
  return own;
}

FoldTables FoldTables::derived(Tables tables) const { return {*learner_, folds_, owning(std::move(tables))}; }

FoldTables FoldTables::derived(DeviceTables::Pointer tables) const {
  FoldTables other = *this;
  other.device_ = std::move(tables);
  other.kept_.reset();
  other.memo_ = std::make_shared<Memo>();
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
  if (memo().in_main_memory) return *memo().in_main_memory;

  HostTables tables = download(*device_, Rows::all).take();
  for (Index p = 0; kept_ && p < size(); ++p) tables.views[p].cols = std::ssize(kept_->get()[p]);
  FoldTables copy(*learner_, folds_, std::move(tables));
  copy.kept_ = kept_;
  memo().in_main_memory = copy;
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

std::vector<Table> FoldTables::rows_of_training() const {
  std::vector<Table> training(size());
  for (Index p = 0; p < size(); ++p) training[p] = host()[p].top(folds_->list[p].trained());
  return training;
}

std::vector<Table> FoldTables::rows_of_tests() const {
  std::vector<Table> tests(size());
  for (Index p = 0; p < size(); ++p) tests[p] = host()[p].below(folds_->list[p].trained());
  return tests;
}

Merits FoldTables::merits_on_device(const DeviceTables::Pointer& merits) const {
  // Most merits are used on the device alone, so the copy starts only when someone reads it.
  const auto copy = [merits, features = columns(0)] {
    return host_tables_of(merits->download(Rows::all).take(), 1, [&](Index) { return features; });
  };
  return {Deferred<HostTables>::from(copy), merits};
}

}  // namespace eegsweep::kernels
