#include "reports/store/remark.hpp"

#include <algorithm>
#include <set>

namespace eegsweep::reports {
namespace {

/// The bands or kinds that most folds select, as many as a fold selects on average, in ascending order.
std::vector<int> usually_selected(std::span<const FoldResult> folds,
                                  std::int32_t FoldResult::Feature::* field) {
  std::vector<int> counts;
  double selections = 0;
  for (const FoldResult& fold : folds) {
    std::set<int> distinct;
    for (const FoldResult::Feature& feature : fold.selected) distinct.insert(feature.*field);
    for (const int value : distinct) {
      counts.resize(std::max<std::size_t>(counts.size(), value + 1));
      ++counts[value];
    }
    selections += std::ssize(distinct);
  }

  std::vector<int> usual = kernels::sequence(std::ssize(counts));
  std::ranges::stable_sort(usual, {}, [&](int value) { return -counts[value]; });
  usual.resize(std::lround(selections / std::ssize(folds)));
  std::ranges::sort(usual);
  return usual;
}

Remark with_first_failure(std::span<const FoldResult> folds) {
  const auto failure = std::ranges::find_if(folds, &FoldResult::failed);
  return failure == folds.end() ? Remark() : Remark{.status = failure->status, .message = failure->message};
}

void add_word(std::string_view word, std::string& text) {
  if (!text.empty()) text += ' ';
  text += word;
}

}  // namespace

Remark remark_of(const OutlinedConfiguration& configuration, std::span<const FoldResult> folds) {
  Remark remark = with_first_failure(folds);
  remark.channels = folds.front().channels;
  remark.rank = folds.front().rank;
  if (!remark.status.empty()) return remark;

  remark.filters_used = std::ranges::min_element(folds, {}, &FoldResult::filters_used)->filters_used;
  remark.filter_columns = configuration.filter_columns;
  remark.selection_used = std::ranges::min_element(folds, {}, &FoldResult::selection_used)->selection_used;
  remark.selection_columns = configuration.selection_columns;
  if (configuration.selects_bands != 0)
    remark.usual_bands = usually_selected(folds, &FoldResult::Feature::band);
  if (configuration.selects_kinds != 0)
    remark.usual_kinds = usually_selected(folds, &FoldResult::Feature::kind);
  return remark;
}

Remark remark_of_choice(std::span<const int> winners, std::span<const FoldResult> folds, int channels) {
  Remark remark = with_first_failure(folds);
  remark.channels = channels;
  remark.usual_config = std::ranges::max(winners, {}, [&](int c) { return std::ranges::count(winners, c); });
  return remark;
}

Cells cells_of(const Remark& remark, const Outline& outline) {
  Cells cells{{"status", remark.status.empty() ? "ok" : remark.status}, {"message", remark.message}};
  if (remark.channels >= 0) cells["n_channels"] = std::to_string(remark.channels);
  if (remark.rank >= 0) cells["rank"] = std::to_string(remark.rank);

  for (const auto& [used, columns] : {std::pair(remark.filters_used, remark.filter_columns),
                                      std::pair(remark.selection_used, remark.selection_columns)}) {
    if (used == 0) continue;
    for (const std::string& column : outline.column_lists[columns]) cells[column] = std::to_string(used);
  }

  for (const int band : remark.usual_bands) add_word(std::to_string(band + 1), cells["usual_bands"]);
  for (const int kind : remark.usual_kinds) add_word(outline.kind_names.at(kind), cells["usual_kinds"]);
  if (remark.usual_config >= 0)
    cells["usual_config"] = outline.configuration_cells.cell(remark.usual_config, "config");
  return cells;
}

}  // namespace eegsweep::reports
