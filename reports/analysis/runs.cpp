#include "reports/analysis/runs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <utility>

#include "datasets/new_file.hpp"
#include "reports/analysis/earlier_search.hpp"
#include "reports/store/joined_shards.hpp"
#include "reports/store/result_store.hpp"
#include "reports/store/stored_work.hpp"

namespace eegsweep::reports {
namespace {

void add_missing(std::vector<std::string>& all, const std::vector<std::string>& more) {
  for (const std::string& name : more) {
    if (std::ranges::count(all, name) == 0) all.push_back(name);
  }
}

/// Adds the rows of `more`, and their value in the column "folder".
void append_rows(Table& all, const Table& more, std::size_t folder) {
  add_missing(all.columns, {"folder"});
  add_missing(all.columns, more.columns);
  for (std::vector<std::string>& row : all.rows) row.resize(all.columns.size());
  for (const std::vector<std::string>& row : more.rows) {
    std::vector<std::string>& added = all.rows.emplace_back(all.columns.size());
    added.front() = std::to_string(folder);
    for (std::size_t c = 0; c < row.size(); ++c) added[all.position(more.columns[c])] = row[c];
  }
}

/// For each evaluation, the place of its data set, subject and session in their order.
std::vector<std::uint32_t> session_ranks(const CodedTable& evaluations) {
  const auto session_of = [&](std::size_t e) {
    return std::array<std::string_view, 3>{evaluations.cell(e, "dataset"), evaluations.cell(e, "subject"),
                                           evaluations.cell(e, "session")};
  };
  std::map<std::array<std::string_view, 3>, std::uint32_t> ranks;
  for (std::size_t e = 0; e < evaluations.size(); ++e) ranks[session_of(e)] = 0;
  std::uint32_t next = 0;
  for (auto& [session, rank] : ranks) rank = next++;

  std::vector<std::uint32_t> of_evaluations(evaluations.size());
  for (std::size_t e = 0; e < evaluations.size(); ++e) of_evaluations[e] = ranks[session_of(e)];
  return of_evaluations;
}

bool runs_overlap(const ResultTable& table) {
  const ResultTable::TextColumn scheme = table.column("scheme"), config = table.column("config"),
                                folder = table.column("folder");
  const std::vector<std::uint32_t> sessions = session_ranks(table.evaluations);
  std::vector<std::array<std::uint32_t, 3>> keys;
  keys.reserve(table.rows.size());
  for (const Row& row : table.rows) {
    if (scheme.code(row) != scheme.code(table.rows.front())) return true;
    keys.push_back({sessions[row.evaluation], config.code(row), folder.code(row)});
  }

  std::ranges::sort(keys);
  const auto differ_in_folder_alone = [](const auto& a, const auto& b) {
    return a[0] == b[0] && a[1] == b[1] && a[2] != b[2];
  };
  return std::ranges::adjacent_find(keys, differ_in_folder_alone) != keys.end();
}

/// What the shards of one run have in common.
struct ShardedRun {
  std::string count;
  std::string sweep;
  /// Where a report compares several runs of one sweep, it meets each number of a shard again.
  int occurrence;

  auto operator<=>(const ShardedRun&) const = default;
};

/// The places of the runs that are shards.
std::map<ShardedRun, std::vector<std::size_t>> shards_by_split(
    const std::vector<std::pair<std::string, Results>>& runs) {
  std::map<ShardedRun, std::vector<std::size_t>> splits;
  std::map<std::array<std::string, 3>, int> times_seen;
  for (std::size_t r = 0; r < runs.size(); ++r) {
    std::map<std::string, std::string> facts = runs[r].second.provenance;
    if (!facts.contains("shard")) continue;
    const std::string sweep = facts["sweep_file"] + facts["data_hash"] + facts["precision"];
    const int occurrence = ++times_seen[{facts["shard"], facts["shards"], sweep}];
    splits[{.count = facts["shards"], .sweep = sweep, .occurrence = occurrence}].push_back(r);
  }
  return splits;
}

/// Says so if some of the runs are shards, but not all the shards of their sweep.
std::string lack_of_shards(const std::vector<std::pair<std::string, Results>>& runs) {
  for (const auto& [split, places] : shards_by_split(runs)) {
    std::set<std::string> numbers;
    for (const std::size_t r : places) numbers.insert(runs[r].second.provenance.at("shard"));
    const std::string& count = split.count;
    if (std::to_string(numbers.size()) != count)
      return fmt::format(
          "this is only shard {} of {}; `eegsweep report` on the folder of all shards merges them",
          fmt::join(numbers, ", "), count);
  }
  return {};
}

std::string name_of_folder(const std::filesystem::path& folder) {
  return std::filesystem::weakly_canonical(std::filesystem::absolute(folder) / "x")
      .parent_path()
      .filename()
      .string();
}

/// As `ResultFile::record` would read it.
EvaluationRecord record_of(const Outline& outline, int evaluation) {
  const OutlinedTrials& trials = outline.trials_of(evaluation);
  const OutlinedEvaluation& folds = outline.evaluations[evaluation];
  return {.classes = trials.classes,
          .labels = trials.labels,
          .test_trials = folds.test_trials,
          .test_offsets = folds.test_offsets,
          .train_offsets = folds.train_offsets,
          .trial_ids = trials.ids,
          .trial_groups = trials.groups,
          .permutations = outline.permutations};
}

}  // namespace

/// Where the arrays of the merged table's evaluations lie.
struct Runs::Sources {
  struct File {
    std::filesystem::path path;
    /// False if its shuffles were judged by another score than the merged table is, or if the present ones
    /// are combined and its own may not be.
    bool has_shuffles = true;
    std::optional<ResultFile> opened = {};
  };
  struct Evaluation {
    File* file;
    int number;
    std::optional<EvaluationRecord> record = {};
  };

  /// For the evaluations that `table` has gained.
  void add(File file, const ResultTable& table) {
    files.push_back(std::move(file));
    for (std::size_t e = evaluations.size(); e < table.evaluations.size(); ++e)
      evaluations.push_back({&files.back(), std::stoi(table.evaluations.cell(e, "evaluation"))});
  }

  const ResultFile& file_of(const Row& row) {
    const std::scoped_lock lock(mutex);
    File& file = *evaluations[row.evaluation].file;
    if (!file.opened) file.opened.emplace(file.path);
    return *file.opened;
  }

  std::deque<datasets::ScratchFolder> scratch;
  std::deque<File> files;
  std::vector<Evaluation> evaluations;
  /// Guards what is opened or read when it is first needed.
  std::recursive_mutex mutex;
};

Runs::Runs(const ResultParts& parts, const std::filesystem::path& joined_folder)
    : sources_(std::make_unique<Sources>()) {
  for (const std::filesystem::path& folder : parts.folders)
    add_run(folder, name_of_folder(folder), read_results(folder));
  add_joined_rows(parts, joined_folder);
  settle(parts);
}

Runs::Runs(const std::filesystem::path& folder, Results results, const Outline& outline)
    : sources_(std::make_unique<Sources>()) {
  add_run(folder, name_of_folder(folder), std::move(results));
  for (Sources::Evaluation& evaluation : sources_->evaluations)
    evaluation.record = record_of(outline, evaluation.number);
  settle(run_in(folder));
}

Runs::~Runs() = default;

void Runs::add_run(const std::filesystem::path& folder, std::string name, Results results) {
  if (std::ranges::count(each_, name, &std::pair<std::string, Results>::first) > 0)
    name += fmt::format(" {}", each_.size() + 1);

  ResultTable& table = merged_.table;
  for (std::size_t e = 0; e < results.table.evaluations.size(); ++e)
    results.table.evaluations.set(e, "folder", std::to_string(each_.size()));
  add_missing(table.columns, results.table.columns);
  std::vector<Row> rows = table.adopt(std::exchange(results.table, {}));
  if (table.rows.empty()) {
    table.rows = std::move(rows);
  } else {
    table.rows.insert(table.rows.end(), rows.begin(), rows.end());
  }
  sources_->add({folder / "results.h5"}, table);

  add_missing(merged_.parameter_columns, results.parameter_columns);
  for (const auto& [title, extra] : results.extras) append_rows(merged_.extras[title], extra, each_.size());
  if (results.provenance.contains("partial"))
    merged_.provenance["partial"] = results.provenance.at("partial");
  each_.emplace_back(std::move(name), std::move(results));
}

void Runs::add_joined_rows(const ResultParts& parts, const std::filesystem::path& joined_folder) {
  std::filesystem::path free_folder = joined_folder;
  for (const auto& [split, places] : shards_by_split(each_)) {
    std::vector<std::filesystem::path> shards;
    for (const std::size_t r : places) {
      std::map<std::string, std::string> facts = each_[r].second.provenance;
      if (number_in(facts["divided_rows"]) > 0 && !facts.contains("partial"))
        shards.push_back(parts.folders[r]);
    }
    if (shards.size() < 2) continue;

    const std::filesystem::path folder =
        free_folder.empty() ? sources_->scratch.emplace_back().path() : std::exchange(free_folder, {});
    join_shards(shards, folder);
    add_run(folder, kJoinedShardsName, read_results(folder));
  }
}

void Runs::settle(const ResultParts& parts) {
  if (const std::string lack = parts.missing.empty() ? lack_of_shards(each_) : parts.missing; !lack.empty())
    merged_.provenance["missing"] = lack;
  merged_.provenance["score"] = shared_score();
  if (each_.size() == 1) merged_.stage_times = each_.front().second.stage_times;
  label_evaluations();
  if (has_details()) add_earlier_rows(parts.roots);
}

void Runs::label_evaluations() {
  const bool overlap = each_.size() > 1 && runs_overlap(merged_.table);
  CodedTable& evaluations = merged_.table.evaluations;
  for (std::size_t e = 0; e < evaluations.size(); ++e) {
    const std::string& name = each_[std::stoul(evaluations.cell(e, "folder"))].first;
    evaluations.set(e, "shard", name);
    if (overlap) evaluations.set(e, "run", name);
  }
}

void Runs::add_earlier_rows(const std::vector<std::filesystem::path>& roots) {
  std::set<std::filesystem::path> seen;
  for (const Sources::File& file : sources_->files) seen.insert(std::filesystem::weakly_canonical(file.path));

  for (const std::filesystem::path& root : roots) {
    std::vector<std::size_t> own_runs;
    for (std::size_t r = 0; r < each_.size(); ++r) {
      const std::filesystem::path folder = sources_->files[r].path.parent_path();
      if (roots.size() == 1 || folder == root || folder.parent_path() == (root / "x").parent_path())
        own_runs.push_back(r);
    }
    const SearchedData searched(merged_.table.evaluations, each_, own_runs);

    for (const std::filesystem::path& path : result_files_in(root)) {
      if (!seen.insert(std::filesystem::weakly_canonical(path)).second) continue;
      try {
        std::optional<Results> earlier = searched.rows_in(ResultFile(path));
        if (!earlier) continue;
        std::ranges::copy(merged_.table.adopt(std::move(earlier->table)), std::back_inserter(earlier_rows_));
        const bool is_test_alike = earlier->provenance["score"] == merged_.provenance["score"] &&
                                   (earlier->provenance.contains("combined_permutations") ||
                                    !merged_.provenance.contains("combined_permutations"));
        sources_->add({.path = path, .has_shuffles = is_test_alike}, merged_.table);
      } catch (const UnusableFolder&) {
        unread_.push_back(path);
      }
    }
  }
}

std::string Runs::shared_score() const {
  std::set<std::string> scores;
  for (const auto& [name, run] : each_)
    scores.insert(run.provenance.contains("score") ? run.provenance.at("score") : "auto");
  if (scores.size() == 1 && *scores.begin() != "auto") return *scores.begin();

  // Runs that disagree, or that do not say, are judged as by "auto".
  std::set<std::uint32_t> seen;
  for (const Row& row : std::span(merged_.table.rows).first(has_details() ? merged_.table.rows.size() : 0)) {
    if (seen.insert(row.evaluation).second && are_uneven(evaluation(row).labels))
      return name_of(ScoreKind::balanced_accuracy);
  }
  return name_of(ScoreKind::accuracy);
}

std::vector<const Row*> Runs::rows_by_session() const {
  std::vector<const Row*> rows;
  rows.reserve(merged_.table.rows.size());
  for (const Row& row : merged_.table.rows) rows.push_back(&row);

  const std::vector<std::uint32_t> sessions = session_ranks(merged_.table.evaluations);
  std::ranges::stable_sort(rows, {}, [&](const Row* row) { return sessions[row->evaluation]; });
  return rows;
}

const EvaluationRecord& Runs::evaluation(const Row& row) const {
  const std::scoped_lock lock(sources_->mutex);
  Sources::Evaluation& own = sources_->evaluations[row.evaluation];
  if (own.record) return *own.record;

  own.record = sources_->file_of(row).record(own.number);
  if (!own.file->has_shuffles) own.record->permutations = 0;
  return *own.record;
}

std::vector<double> Runs::values(const Row& row, const char* array) const {
  std::vector<double> found;
  for_values(std::array{&row}, array,
             [&](std::size_t, const std::vector<double>& values) { found = values; });
  return found;
}

void Runs::for_values(std::span<const Row* const> rows, const char* array,
                      const std::function<void(std::size_t, const std::vector<double>&)>& use) const {
  std::vector<int> order = kernels::sequence(std::ssize(rows));
  std::ranges::sort(order, {}, [&](int k) { return std::pair(rows[k]->evaluation, rows[k]->place); });

  for (auto next = order.begin(); next != order.end();) {
    const Row& first = *rows[*next];
    const ResultFile& file = sources_->file_of(first);
    hdf5::ArrayReader reader = file.array(sources_->evaluations[first.evaluation].number, array);
    file.checked([&] {
      for (; next != order.end() && rows[*next]->evaluation == first.evaluation; ++next)
        use(*next, reader.numbers(rows[*next]->place));
    });
  }
}

std::vector<SelectedFeature> Runs::selected(const Row& row) const {
  std::vector<SelectedFeature> features =
      sources_->file_of(row).selected(sources_->evaluations[row.evaluation].number);
  std::erase_if(features, [&](const SelectedFeature& feature) {
    return std::cmp_not_equal(feature.config, row.place);
  });
  return features;
}

}  // namespace eegsweep::reports
