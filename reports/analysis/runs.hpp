#pragma once

#include <filesystem>
#include <memory>

#include "reports/analysis/standings.hpp"
#include "reports/store/outline.hpp"
#include "reports/store/shards.hpp"

namespace eegsweep::reports {

/// One or more result folders as one table. Runs that score the same configuration on the same session are
/// told apart by the column "run"; others add up, as different data sets do. The column "folder" has each
/// row's place in `each`. Any thread may call it.
class Runs {
 public:
  /// Rows whose folds several shards scored are joined in `joined_folder`, or else in a temporary one.
  explicit Runs(const ResultParts& parts, const std::filesystem::path& joined_folder = {});
  /// Of the run that has just stored these results in the folder, which spares reading them and its folds.
  Runs(const std::filesystem::path& folder, Results results, const Outline& outline);
  ~Runs();
  Runs(const Runs&) = delete;
  Runs& operator=(const Runs&) = delete;

  const Results& merged() const { return merged_; }
  /// Each folder's name, and its results less their rows.
  const std::vector<std::pair<std::string, Results>>& each() const { return each_; }

  /// What earlier runs in these folders scored on the same data and folds. They point into the merged table.
  const std::vector<Row>& earlier_rows() const { return earlier_rows_; }
  /// The files of earlier runs that could not be read.
  const std::vector<std::filesystem::path>& unread() const { return unread_; }

  /// The merged rows in the order of a results.csv, which for shards is not theirs.
  std::vector<const Row*> rows_by_session() const;

  /// Whether rows or shards are missing.
  bool is_partial() const { return !has_details() || merged_.provenance.contains("missing"); }

  /// An interrupted run has none of the following.
  bool has_details() const { return !merged_.provenance.contains("partial"); }
  const EvaluationRecord& evaluation(const Row& row) const;
  /// The row's part of one of its evaluation's arrays.
  std::vector<double> values(const Row& row, const char* array) const;
  /// The same for many rows, which is much quicker. `use` gets them in its own order, with their places in
  /// `rows`.
  void for_values(std::span<const Row* const> rows, const char* array,
                  const std::function<void(std::size_t, const std::vector<double>&)>& use) const;
  std::vector<SelectedFeature> selected(const Row& row) const;

 private:
  struct Sources;

  void add_run(const std::filesystem::path& folder, std::string name, Results results);
  void add_joined_rows(const ResultParts& parts, const std::filesystem::path& joined_folder);
  void settle(const ResultParts& parts);
  void label_evaluations();
  void add_earlier_rows(const std::vector<std::filesystem::path>& roots);
  std::string shared_score() const;

  Results merged_;
  std::vector<std::pair<std::string, Results>> each_;
  std::vector<Row> earlier_rows_;
  std::vector<std::filesystem::path> unread_;
  std::unique_ptr<Sources> sources_;
};

}  // namespace eegsweep::reports
