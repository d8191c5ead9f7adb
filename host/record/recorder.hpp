#pragma once

#include "host/record/finished_work.hpp"
#include "host/record/result_rows.hpp"
#include "reports/report.hpp"
#include "reports/store/journal.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::host {

/// Each item's key and encoded work.
std::vector<std::pair<std::string, std::string>> journal_entries(const WorkKeys& keys,
                                                                 const std::vector<Item>& items,
                                                                 const std::vector<FinishedWork>& work);

/// Turns finished work into the rows of a result folder, and keeps it there for later runs. Any thread may
/// call it.
class Recorder {
 public:
  Recorder(const Study& study, const kernels::Backend& backend, const std::filesystem::path& folder,
           const std::map<std::string, std::string>& provenance, StageClock& clock);

  /// Takes over what other ranks have finished.
  void absorb_ranks() { journal_.absorb_ranks(); }
  /// Whether an earlier run left this work in the folder.
  bool has(const Item& item);
  std::vector<FinishedWork> stored(const std::vector<Item>& items);
  /// One piece of work for each item. It is stored if `is_new`.
  void record(const std::vector<Item>& items, const std::vector<FinishedWork>& work, bool is_new);
  /// Once all is recorded.
  reports::Results take_results();
  /// Completes the folder, and writes its report while it is still locked.
  reports::ReportTexts finish(reports::Results results);

 private:
  /// A row, and where it goes.
  struct PlacedRow {
    const Assignment* assignment;
    /// Among the evaluation's rows, and among those of its subject and session.
    int place, order;
    RowMaker::Row row;
  };

  void offer_to_searches(const Item& item, const FinishedWork& work, std::vector<PlacedRow>& rows);

  const Study& study_;
  std::filesystem::path folder_;
  StageClock& clock_;
  WorkKeys keys_;
  RowMaker row_maker_;
  reports::ResultWriter writer_;
  reports::Journal journal_;
  bool had_work_ = false;
  std::map<const Assignment*, int> numbers_;
  /// Keyed so that the table's order does not depend on which job ends first.
  std::map<std::tuple<datasets::Identity, int, int>, std::vector<std::string>> rows_;
  std::map<std::pair<const Assignment*, int>, NestedChoice> choices_;
  std::mutex choosing_, journaling_;
};

}  // namespace eegsweep::host
