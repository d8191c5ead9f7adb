#include "reports/store/row_assembler.hpp"

#include <algorithm>
#include <ranges>

#include "kernels/parallel.hpp"

namespace eegsweep::reports {
namespace {

/// The evaluations of each data set, subject and session, in that order.
std::vector<std::vector<int>> evaluations_by_session(const CodedTable& cells) {
  std::map<std::array<std::string_view, 3>, std::vector<int>> by_identity;
  for (int e = 0; std::cmp_less(e, cells.size()); ++e)
    by_identity[{cells.cell(e, "dataset"), cells.cell(e, "subject"), cells.cell(e, "session")}].push_back(e);

  std::vector<std::vector<int>> sessions;
  sessions.reserve(by_identity.size());
  for (auto& [identity, evaluations] : by_identity) sessions.push_back(std::move(evaluations));
  return sessions;
}

}  // namespace

Row& RowAssembler::MadeRows::add(int evaluation, int configuration, Remark remark) {
  return rows.emplace_back(Row{.configuration = static_cast<std::uint32_t>(configuration),
                               .evaluation = static_cast<std::uint32_t>(evaluation),
                               .remark = remarks.try_emplace(std::move(remark), remarks.size()).first->second,
                               .place = static_cast<std::uint32_t>(rows.size())});
}

void RowAssembler::assemble(const std::vector<int>& group, const WorkOfSlice& work_of, const UseSlice& use) {
  std::vector<NestedChoice> choices;
  choices.reserve(outline_.searches.size());
  for (const std::vector<int>& search : outline_.searches) choices.emplace_back(search.size());

  // The first evaluation comes last, since it gets the nested rows.
  for (const int evaluation : group | std::views::reverse) {
    made_[evaluation].rows.reserve(outline_.configurations_of(evaluation).size() + choices.size());
    const std::vector<kernels::Range> slices = slices_of(outline_, evaluation);
    for (const kernels::Range& rows : slices) {
      AssembledSlice slice = assemble_slice(evaluation, rows, work_of(evaluation, rows), choices);
      slice.is_last = &rows == &slices.back();
      if (slice.is_last && evaluation == group.front()) add_nested_rows(choices, slice);
      use(slice);
    }
  }
}

AssembledSlice RowAssembler::assemble_slice(int evaluation, kernels::Range rows, const WorkBlock& block,
                                            std::vector<NestedChoice>& choices) {
  const OutlinedEvaluation& outlined = outline_.evaluations[evaluation];
  AssembledSlice slice{.evaluation = evaluation, .rows = rows};
  RowWork work(outline_, evaluation);
  RowScorer scorer(outline_, evaluation);
  std::vector<FoldResult> folds(outlined.folds());

  for (kernels::Index k = 0; k < rows.count; ++k) {
    work.read(block.work[k], true);
    if (outlined.is_divided || !work.lacking().empty()) {
      slice.rests.push_back({.work = lasting_entries(block.work[k])});
      continue;
    }

    const int configuration = outline_.configurations_of(evaluation)[rows.first + k];
    for (int fold = 0; fold < outlined.folds(); ++fold) work.get_outcome(fold, folds[fold]);
    Row& row = made_[evaluation].add(evaluation, configuration,
                                     remark_of(outline_.configurations[configuration], folds));
    scorer.score(folds, row, slice.arrays);
    slice.arrays.configs.push_back(code_of(configuration));
    for (int shuffle = 0; shuffle < outline_.permutations; ++shuffle)
      slice.arrays.permuted_scores.push_back(row.has_scores() ? work.shuffled_score(shuffle) : NAN);
    slice.rests.push_back(
        {.place = static_cast<std::int32_t>(row.place),
         .work = row.has_scores() ? work.without_decisions() : lasting_entries(block.work[k])});

    for (std::size_t s = 0; s < choices.size(); ++s) {
      if (std::ranges::binary_search(outline_.searches[s], configuration))
        choices[s].offer(configuration, work, folds);
    }
  }
  return slice;
}

void RowAssembler::add_nested_rows(const std::vector<NestedChoice>& choices, AssembledSlice& slice) {
  RowScorer scorer(outline_, slice.evaluation);
  for (std::size_t s = 0; s < choices.size(); ++s) {
    const NestedChoice& choice = choices[s];
    if (!choice.has_all()) continue;

    const auto search = static_cast<int>(outline_.configurations.size() + s);
    Row& row = made_[slice.evaluation].add(
        slice.evaluation, search, remark_of_choice(choice.winners(), choice.results(), choice.channels()));
    scorer.score(choice.results(), row, slice.arrays);
    slice.arrays.configs.push_back(code_of(search));
    slice.arrays.permuted_scores.insert(slice.arrays.permuted_scores.end(), outline_.permutations, NAN);

    for (int fold = 0; row.has_scores() && fold < std::ssize(choice.winners()); ++fold) {
      ChosenConfig chosen{.config = static_cast<std::int32_t>(row.place), .fold = fold, .winner = {}};
      code_of(choice.winners()[fold]).copy(chosen.winner, sizeof(chosen.winner) - 1);
      slice.arrays.chosen.push_back(chosen);
    }
  }
}

const std::string& RowAssembler::code_of(int configuration) const {
  return outline_.configuration_cells.cell(configuration, "config");
}

ResultTable RowAssembler::take_table() {
  ResultTable table{.columns = outline_.columns,
                    .configurations = outline_.configuration_cells,
                    .evaluations = outline_.evaluation_cells};
  std::map<Remark, std::uint32_t> remarks;
  std::vector<std::vector<std::uint32_t>> remark_numbers(made_.size());
  std::size_t count = 0;
  for (std::size_t e = 0; e < made_.size(); ++e) {
    table.evaluations.set(e, "evaluation", std::to_string(e));
    count += made_[e].rows.size();
    remark_numbers[e].resize(made_[e].remarks.size());
    for (const auto& [remark, own_number] : made_[e].remarks) {
      const auto [entry, is_new] = remarks.try_emplace(remark);
      if (is_new) entry->second = table.remarks.add_row(cells_of(remark, outline_));
      remark_numbers[e][own_number] = entry->second;
    }
  }

  std::vector<std::size_t> starts;
  table.rows.reserve(count);
  for (const std::vector<int>& session : evaluations_by_session(table.evaluations)) {
    starts.push_back(table.rows.size());
    for (const int e : session) {
      for (Row row : std::exchange(made_[e], {}).rows) {
        row.remark = remark_numbers[e][row.remark];
        table.rows.push_back(row);
      }
    }
  }
  starts.push_back(count);

  kernels::parallel_for_each(starts.size() - 1, [&](std::size_t s) {
    std::ranges::sort(std::span(table.rows).subspan(starts[s], starts[s + 1] - starts[s]), {},
                      [](const Row& row) { return std::pair(row.configuration, row.evaluation); });
  });
  return table;
}

}  // namespace eegsweep::reports
