#pragma once

#include <filesystem>
#include <memory>

#include "reports/store/output_folder.hpp"
#include "reports/store/results.hpp"
#include "reports/store/work.hpp"

namespace eegsweep::reports {

/// Refuses a folder in which a run would replace a user's file.
void claim_result_folder(const std::filesystem::path& folder);

/// One run's hold on a result folder. Work is stored as it comes, and the rows of an evaluation are written
/// once all its work is there, so that memory does not grow with the arrays. Earlier results in the folder
/// stay untouched until `finish`.
class ResultWriter {
 public:
  /// Creates the folder, and locks it against other runs. Refuses one where it would replace a user's file.
  ResultWriter(const std::filesystem::path& folder, Outline outline, TrainingTrials training);
  ~ResultWriter();
  ResultWriter(const ResultWriter&) = delete;
  ResultWriter& operator=(const ResultWriter&) = delete;

  const Outline& outline() const;
  /// `Outline::groups`.
  const std::vector<std::vector<int>>& groups() const;

  /// Tells `on_lack` of every row, given the work that earlier runs left anywhere in `root`, which is the
  /// folder or the one that has its fellow shards. It completes the groups that lack nothing.
  void take_up_earlier_work(const std::filesystem::path& root, const OnLack& on_lack);

  /// Any thread may call these two.
  void store(std::span<const WorkBlock> work);
  /// Writes the rows of one of `groups`, whose work is stored.
  void complete(std::size_t group);

  /// Takes over the work of other ranks, and completes all further groups.
  ResultTable take_table();
  /// `results` has that table.
  void finish(const Results& results);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Surveys every row, with the work of the folder's unfinished runs, ranks and shards. It changes no result.
void survey_folder(const Outline& outline, const std::filesystem::path& folder, const OnLack& on_lack);

/// If the folder's last run was interrupted, its rows so far, with the provenance "partial".
Results read_results(const std::filesystem::path& folder);
/// That of the same run.
std::map<std::string, std::string> read_provenance(const std::filesystem::path& folder);

}  // namespace eegsweep::reports
