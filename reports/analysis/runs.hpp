#pragma once

#include <filesystem>
#include <memory>

#include "reports/analysis/standings.hpp"

namespace eegsweep::reports {

/// The folds of one evaluation in results.h5.
struct StoredEvaluation {
  EvaluationRecord record;
  std::vector<std::string> configs;
};

/// One or more result folders as one table. Runs that score the same configuration on the same session are
/// told apart by the column "run"; others add up, as different data sets do.
class Runs {
 public:
  /// `missing` says what else should be there, if anything.
  Runs(const std::vector<std::filesystem::path>& folders, const std::string& missing);
  ~Runs();
  Runs(const Runs&) = delete;
  Runs& operator=(const Runs&) = delete;

  const Results& merged() const { return merged_; }
  /// Each folder's name, and its results less their rows.
  const std::vector<std::pair<std::string, Results>>& each() const { return each_; }

  /// The merged rows in the order of a results.csv, which for shards is not theirs.
  std::vector<const Row*> rows_by_session() const;

  /// Whether rows or shards are missing.
  bool is_partial() const { return !has_details() || merged_.provenance.contains("missing"); }

  /// An interrupted run has none of the following.
  bool has_details() const { return !merged_.provenance.contains("partial"); }
  const StoredEvaluation& evaluation(const Row& row) const;
  /// The row's part of one of its evaluation's arrays.
  std::vector<double> values(const Row& row, const char* array) const;
  std::vector<SelectedFeature> selected(const Row& row) const;

 private:
  struct Files;

  std::string shared_score() const;

  Results merged_;
  std::vector<std::pair<std::string, Results>> each_;
  std::unique_ptr<Files> files_;
};

}  // namespace eegsweep::reports
