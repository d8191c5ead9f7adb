#include "reports/analysis/earlier_search.hpp"

#include <algorithm>

#include "reports/store/earlier_runs.hpp"

namespace eegsweep::reports {

SearchedData::Place SearchedData::place_of(const CodedTable& evaluations, std::size_t evaluation,
                                           std::string fold_settings) {
  const auto cell = [&](const char* column) { return evaluations.cell(evaluation, column); };
  const std::string size = cell("train_size") + cell("calibration_size");
  return {std::move(fold_settings), cell("dataset"), cell("subject"), cell("session"),
          size == "all" ? "" : size};
}

SearchedData::SearchedData(const CodedTable& evaluations,
                           const std::vector<std::pair<std::string, Results>>& runs,
                           const std::vector<std::size_t>& own_runs) {
  for (const std::size_t run : own_runs) {
    const std::map<std::string, std::string>& facts = runs[run].second.provenance;
    const std::string settings = fold_settings_of(facts);
    const std::string folder = std::to_string(run);
    for (std::size_t e = 0; e < evaluations.size(); ++e) {
      if (evaluations.cell(e, "folder") != folder) continue;
      sessions_.emplace(place_of(evaluations, e, settings), Data{.key = evaluations.cell(e, "data_key"),
                                                                 .hash_of_all = facts.at("data_hash"),
                                                                 .run = evaluations.cell(e, "run")});
    }
  }
}

std::optional<Results> SearchedData::rows_in(const ResultFile& file) const {
  const std::string settings = fold_settings_of(file.provenance());
  const auto next = sessions_.lower_bound({settings});
  if (next == sessions_.end() || next->first.front() != settings) return std::nullopt;

  Results results = file.results();
  CodedTable& evaluations = results.table.evaluations;
  std::vector<char> matches(evaluations.size());
  for (std::size_t e = 0; e < evaluations.size(); ++e) {
    const auto has_same_data = [&](const auto& session) {
      const Data& data = session.second;
      return data.hash_of_all == results.provenance["data_hash"] ||
             (!data.key.empty() && data.key == evaluations.cell(e, "data_key"));
    };
    const auto [first, end] = sessions_.equal_range(place_of(evaluations, e, settings));
    const auto match = std::find_if(first, end, has_same_data);
    if (match == end) continue;
    matches[e] = 1;
    evaluations.set(e, "run", match->second.run);
  }

  std::erase_if(results.table.rows, [&](const Row& row) { return matches[row.evaluation] == 0; });
  if (results.table.rows.empty()) return std::nullopt;
  return results;
}

}  // namespace eegsweep::reports
