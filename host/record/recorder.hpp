#pragma once

#include "host/plan/shares.hpp"
#include "host/record/work_blocks.hpp"
#include "reports/report.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::host {

/// Where a run keeps its results.
struct Destination {
  std::filesystem::path folder;
  /// The same folder, or for a shard the one that has all shards. Earlier work is sought anywhere in it.
  std::filesystem::path root = folder;
};

/// Keeps finished work in a result folder, and has each evaluation's rows written as soon as all its work is
/// there.
class Recorder {
 public:
  /// Finds what earlier runs have left of the study's shard.
  Recorder(const Study& study, const kernels::Backend& backend, const Destination& destination,
           std::map<std::string, std::string> provenance, StageClock& clock);

  /// What they have not.
  const Backlog& backlog() const { return backlog_; }
  /// The rows that lacked nothing.
  std::size_t rows_reused() const { return rows_reused_; }

  /// Of parts of the backlog, each of which comes once. Any thread may call it.
  void record(std::span<const Bundle> batch, const FinishedBatch& finished);

  /// Once all is recorded, here or in the journals of other ranks.
  reports::Results take_results();
  /// Completes the folder, and writes its report while it is still locked.
  reports::ReportTexts finish(reports::Results results);

 private:
  void count_awaited_steps();

  const Study& study_;
  std::filesystem::path folder_;
  StageClock& clock_;
  WorkEncoder encoder_;
  Share share_;
  reports::ResultWriter writer_;
  Backlog backlog_;
  std::size_t rows_reused_ = 0;
  /// By the number of each counting assignment, the groups of the outline that wait for it.
  std::vector<std::vector<std::size_t>> groups_;
  /// By assignment, the one that counts the steps for all those whose rows are made together.
  std::vector<int> counter_of_;
  std::vector<std::atomic<Index>> awaited_steps_;
};

}  // namespace eegsweep::host
