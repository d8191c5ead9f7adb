#include "reports/analysis/runs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "datasets/locks.hpp"
#include "reports/store/hdf5_arrays.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::reports {
namespace {

void add_missing(std::vector<std::string>& all, const std::vector<std::string>& more) {
  for (const std::string& name : more) {
    if (std::ranges::count(all, name) == 0) all.push_back(name);
  }
}

/// Adds the rows of `more`, and their value in the column "folder".
void append_rows(Table& all, Table more, std::size_t folder) {
  add_missing(all.columns, {"folder", "run"});
  add_missing(all.columns, more.columns);
  std::vector<std::size_t> places(more.columns.size());
  std::ranges::transform(more.columns, places.begin(),
                         [&](const std::string& column) { return all.position(column); });
  for (Row& row : all.rows) row.resize(all.columns.size());
  for (Row& row : more.rows) {
    Row& added = all.rows.emplace_back(all.columns.size());
    added.front() = std::to_string(folder);
    for (std::size_t c = 0; c < places.size(); ++c) added[places[c]] = std::move(row[c]);
    row = {};
  }
}

bool runs_overlap(const Table& table) {
  std::map<Row, std::string> folders;
  std::set<std::string> schemes;
  return std::ranges::any_of(table.rows, [&](const Row& row) {
    Row key;
    for (const char* column : {"dataset", "subject", "session", "config"})
      key.push_back(row[table.position(column)]);
    schemes.insert(row[table.position("scheme")]);
    return schemes.size() > 1 || folders.try_emplace(key, row.front()).first->second != row.front();
  });
}

/// Says so if some of the runs are shards, but not all the shards of their sweep.
std::string lack_of_shards(const std::vector<std::pair<std::string, Results>>& runs) {
  std::map<std::pair<std::string, std::string>, std::set<std::string>> numbers_by_split;
  for (const auto& [name, run] : runs) {
    const std::map<std::string, std::string>& facts = run.provenance;
    if (!facts.contains("shard")) continue;
    numbers_by_split[{facts.at("shards"), facts.at("sweep_file") + facts.at("data_hash")}].insert(
        facts.at("shard"));
  }
  for (const auto& [split, numbers] : numbers_by_split) {
    const std::string& count = split.first;
    if (std::to_string(numbers.size()) != count)
      return fmt::format(
          "this is only shard {} of {}; `eegsweep report` on the folder of all shards merges them",
          fmt::join(numbers, ", "), count);
  }
  return {};
}

}  // namespace

struct Runs::Files {
  struct Open {
    H5::Group group;
    StoredEvaluation stored;
    std::map<std::string, std::size_t> places = {};
  };

  std::vector<std::filesystem::path> folders;
  std::map<std::size_t, H5::H5File> files = {};
  std::map<std::pair<std::size_t, std::string>, Open> evaluations = {};
  /// Rows are mostly read evaluation by evaluation.
  std::tuple<const Open*, std::string, std::unique_ptr<hdf5::SliceReader>> last = {};

  template <class Read>
  decltype(auto) reading(const Table& table, const Row& row, Read read) {
    const std::pair key(std::stoul(row.front()), row[table.position("evaluation")]);
    const std::filesystem::path path = folders[key.first] / "results.h5";
    try {
      if (!files.contains(key.first)) files.emplace(key.first, datasets::open_hdf5(path));
      if (!evaluations.contains(key))
        evaluations.emplace(key, open(files.at(key.first).openGroup("evaluations/" + key.second)));
      const Open& own = evaluations.at(key);
      return read(own, own.places.at(row[table.position("config")]));
    } catch (const H5::Exception&) {
      throw UnusableFolder(path.string() + ": is damaged; run the sweep again");
    }
  }

  static Open open(const H5::Group& group) {
    const auto integers = [&](const char* name) {
      const std::vector<double> values = hdf5::read_numbers(group, name);
      return std::vector<int>(values.begin(), values.end());
    };
    Open opened{group,
                {{"",
                  "",
                  "",
                  hdf5::read_texts(group, "classes"),
                  integers("labels"),
                  integers("test_trials"),
                  integers("test_offsets"),
                  {},
                  integers("train_offsets"),
                  {},
                  integers("trial_ids")},
                 hdf5::read_texts(group, "configs")}};
    if (group.nameExists("trial_groups")) opened.stored.record.trial_groups = integers("trial_groups");
    if (group.nameExists("permuted_scores"))
      opened.stored.record.permutations =
          static_cast<int>(group.openDataSet("permuted_scores").getSpace().getSimpleExtentNpoints() /
                           std::ssize(opened.stored.configs));
    for (const std::string& config : opened.stored.configs)
      opened.places.emplace(config, opened.places.size());
    return opened;
  }
};

Runs::Runs(const std::vector<std::filesystem::path>& folders, const std::string& missing)
    : files_(new Files{folders}) {
  for (const std::filesystem::path& folder : folders) {
    std::string name = std::filesystem::weakly_canonical(std::filesystem::absolute(folder) / "x")
                           .parent_path()
                           .filename()
                           .string();
    if (std::ranges::count(each_, name, &std::pair<std::string, Results>::first) > 0)
      name += fmt::format(" {}", each_.size() + 1);
    Results results = read_results(folder);
    append_rows(merged_.table, std::exchange(results.table, {}), each_.size());
    add_missing(merged_.parameter_columns, results.parameter_columns);
    for (const auto& [title, table] : results.extras) append_rows(merged_.extras[title], table, each_.size());
    if (results.provenance.contains("partial"))
      merged_.provenance["partial"] = results.provenance.at("partial");
    each_.emplace_back(std::move(name), std::move(results));
  }
  if (const std::string lack = missing.empty() ? lack_of_shards(each_) : missing; !lack.empty())
    merged_.provenance["missing"] = lack;
  merged_.provenance["score"] = shared_score();
  if (each_.size() == 1) merged_.stage_times = each_.front().second.stage_times;
  if (each_.size() == 1 || !runs_overlap(merged_.table)) return;
  for (Row& row : merged_.table.rows) row[1] = each_[std::stoul(row.front())].first;
}

std::string Runs::shared_score() const {
  std::set<std::string> scores;
  for (const auto& [name, run] : each_)
    scores.insert(run.provenance.contains("score") ? run.provenance.at("score") : "auto");
  if (scores.size() == 1 && *scores.begin() != "auto") return *scores.begin();
  // Runs that disagree, or that do not say, are judged as by "auto".
  std::set<const StoredEvaluation*> seen;
  for (const Row& row : std::span(merged_.table.rows).first(has_details() ? merged_.table.rows.size() : 0)) {
    const StoredEvaluation& stored = evaluation(row);
    if (seen.insert(&stored).second && are_uneven(stored.record.labels))
      return name_of(ScoreKind::balanced_accuracy);
  }
  return name_of(ScoreKind::accuracy);
}

Runs::~Runs() = default;

std::vector<const Row*> Runs::rows_by_session() const {
  std::vector<const Row*> rows;
  rows.reserve(merged_.table.rows.size());
  for (const Row& row : merged_.table.rows) rows.push_back(&row);
  const std::size_t dataset = merged_.table.position("dataset");
  // The subject and the session follow it.
  std::ranges::stable_sort(rows, {}, [&](const Row* row) {
    return std::tie((*row)[dataset], (*row)[dataset + 1], (*row)[dataset + 2]);
  });
  return rows;
}

const StoredEvaluation& Runs::evaluation(const Row& row) const {
  return *files_->reading(merged_.table, row,
                          [](const Files::Open& own, std::size_t) { return &own.stored; });
}

std::vector<double> Runs::values(const Row& row, const char* array) const {
  return files_->reading(merged_.table, row, [&](const Files::Open& own, std::size_t place) {
    auto& [evaluation, name, reader] = files_->last;
    if (evaluation != &own || name != array)
      files_->last = {&own, array, std::make_unique<hdf5::SliceReader>(own.group.openDataSet(array))};
    return reader->read(place);
  });
}

std::vector<SelectedFeature> Runs::selected(const Row& row) const {
  return files_->reading(merged_.table, row, [](const Files::Open& own, std::size_t place) {
    const H5::DataSet list = own.group.openDataSet("selected");
    std::vector<SelectedFeature> features(list.getSpace().getSimpleExtentNpoints());
    if (!features.empty()) list.read(features.data(), hdf5::selected_feature_type());
    std::erase_if(features,
                  [&](const SelectedFeature& feature) { return std::cmp_not_equal(feature.config, place); });
    return features;
  });
}

}  // namespace eegsweep::reports
