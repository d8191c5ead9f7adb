#include "host/record/recorder.hpp"

#include <algorithm>

namespace eegsweep::host {

std::vector<std::pair<std::string, std::string>> journal_entries(const WorkKeys& keys,
                                                                 const std::vector<Item>& items,
                                                                 const std::vector<FinishedWork>& work) {
  std::vector<std::pair<std::string, std::string>> entries;
  const auto may_pass = [](const Outcome& outcome) {
    return outcome.prediction.fault != nullptr && outcome.prediction.fault->status == kModelFailed;
  };
  for (std::size_t k = 0; k < items.size(); ++k) {
    if (std::ranges::none_of(work[k].outcomes, may_pass))
      entries.emplace_back(keys.of(*items[k].assignment, items[k].configuration), encode(work[k]));
  }
  return entries;
}

Recorder::Recorder(const Study& study, const kernels::Backend& backend, const std::filesystem::path& folder,
                   const std::map<std::string, std::string>& provenance, StageClock& clock)
    : study_(study),
      folder_(folder),
      clock_(clock),
      keys_(study, backend),
      row_maker_(study.sweep(), backend),
      writer_(folder),
      journal_(folder) {
  journal_.absorb_ranks();
  had_work_ = journal_.has_any_work();
  std::size_t rows = 0;
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments) {
      std::vector<std::string> hashes;
      hashes.reserve(assignment.configurations.size());
      for (const int c : assignment.configurations) hashes.push_back(study.sweep().configurations[c].hash);
      if (&assignment == &population.assignments[assignment.first_alike]) {
        for (const NestedSearch& search : study.nested_searches()) hashes.push_back(search.hash);
      }
      numbers_[&assignment] = writer_.add_evaluation(
          record_of(assignment.evaluation, study.sweep().evaluation.permutations()), hashes);
      rows += hashes.size();
    }
  }
  journal_.begin_run({{row_maker_.columns(), {}}, row_maker_.parameter_columns(), {}, provenance}, rows);
}

bool Recorder::has(const Item& item) {
  const std::scoped_lock lock(journaling_);
  return had_work_ && journal_.has(keys_.of(*item.assignment, item.configuration));
}

std::vector<FinishedWork> Recorder::stored(const std::vector<Item>& items) {
  const std::scoped_lock lock(journaling_);
  std::vector<FinishedWork> work;
  work.reserve(items.size());
  for (const Item& item : items) {
    const std::optional<std::string> bytes = journal_.find(keys_.of(*item.assignment, item.configuration));
    if (!bytes) {
      throw std::runtime_error(folder_.string() +
                               ": lacks the work of another rank; all ranks need this folder on a shared "
                               "file system, the same files and build, and one --backend");
    }
    work.push_back(decode(*bytes));
  }
  return work;
}

void Recorder::record(const std::vector<Item>& items, const std::vector<FinishedWork>& work, bool is_new) {
  std::vector<PlacedRow> rows;
  for (std::size_t k = 0; k < items.size(); ++k) {
    const StageClock::Scope scope(clock_, Stage::scoring);
    const auto& [population, assignment, c] = items[k];
    const auto place = static_cast<int>(std::ranges::lower_bound(assignment->configurations, c) -
                                        assignment->configurations.begin());
    rows.push_back({assignment, place, c,
                    row_maker_.make(assignment->evaluation, study_.sweep().configurations[c], work[k].rank,
                                    work[k].outcomes, {numbers_.at(assignment), place})});
    rows.back().row.details.permuted_scores = work[k].permuted_scores;
    if (!study_.nested_searches().empty()) offer_to_searches(items[k], work[k], rows);
  }
  const StageClock::Scope scope(clock_, Stage::writing);
  const auto entries = journal_entries(keys_, is_new ? items : std::vector<Item>(), work);
  std::vector<std::vector<std::string>> cells(rows.size());
  std::ranges::transform(rows, cells.begin(), [](const PlacedRow& placed) { return placed.row.cells; });
  {
    const std::scoped_lock lock(journaling_);
    journal_.add(entries, cells);
  }
  const std::scoped_lock lock(datasets::hdf5_mutex());
  for (auto& [assignment, place, order, row] : rows) {
    writer_.write_row(numbers_.at(assignment), place, row.details);
    rows_[{assignment->evaluation.identity, order, numbers_.at(assignment)}] = std::move(row.cells);
  }
}

void Recorder::offer_to_searches(const Item& item, const FinishedWork& work, std::vector<PlacedRow>& rows) {
  const Assignment* assignment = &item.population->assignments[item.assignment->first_alike];
  const std::scoped_lock lock(choosing_);
  for (int k = 0; k < std::ssize(study_.nested_searches()); ++k) {
    const NestedSearch& search = study_.nested_searches()[k];
    if (!std::ranges::binary_search(search.configurations, item.configuration)) continue;
    const auto choice = choices_.try_emplace({assignment, k}, search).first;
    if (!choice->second.offer(item.configuration, work.inner_scores, work.outcomes)) continue;
    const int place = static_cast<int>(assignment->configurations.size()) + k;
    rows.push_back(
        {assignment, place, static_cast<int>(study_.sweep().configurations.size()) + k,
         row_maker_.make(assignment->evaluation, search, choice->second, {numbers_.at(assignment), place})});
    choices_.erase(choice);
  }
}

reports::Results Recorder::take_results() {
  reports::Results results{{row_maker_.columns(), {}},
                           row_maker_.parameter_columns(),
                           clock_.times(),
                           {{"score", name_of(study_.score())}}};
  for (auto& [order, cells] : rows_) results.table.rows.push_back(std::move(cells));
  rows_.clear();
  return results;
}

reports::ReportTexts Recorder::finish(reports::Results results) {
  writer_.finish(results);
  journal_.end_run();
  results = {};
  return reports::write_report_of_run(folder_);
}

}  // namespace eegsweep::host
