#include <fmt/format.h>

#include <algorithm>

#include "reports/document/charts.hpp"
#include "reports/sections/sections.hpp"

namespace eegsweep::reports {
namespace {

/// The rows of one of the extra tables that describe a standing.
std::vector<const TextRow*> extra_rows(const Analysis& analysis, const char* name, const Standing& standing) {
  std::vector<const TextRow*> rows;
  if (!analysis.runs.merged().extras.contains(name)) return rows;
  const Table& table = analysis.runs.merged().extras.at(name);
  for (const TextRow& row : table.rows) {
    if (row.front() == analysis.standings.cell(standing, "folder") &&
        row[table.position("config")] == analysis.standings.cell(standing, "config"))
      rows.push_back(&row);
  }
  return rows;
}

void add_frequencies(const Analysis& analysis, const Standing& standing, std::vector<Figure>& figures) {
  constexpr std::size_t kMostShown = 30;
  const bool by_band = !analysis.standings.cell(standing, "bank").empty();
  std::map<int, double> counts;
  double folds = 0;
  for (const auto& rows : standing.rows) {
    for (const Row* row : rows) {
      std::set<std::pair<int, int>> seen;
      for (const SelectedFeature& feature : analysis.runs.selected(*row))
        seen.emplace(feature.fold, by_band ? feature.band : feature.feature);
      for (const auto& [fold, number] : seen) ++counts[number];
      folds += analysis.runs.evaluation(*row).test_offsets.size() - 1.0;
    }
  }
  if (counts.empty()) return;
  const std::vector<const TextRow*> names = extra_rows(analysis, "candidates", standing);
  for (int number = 0; number < std::ssize(names); ++number) counts.try_emplace(number);
  const bool all = counts.size() <= kMostShown;
  std::vector<std::pair<int, double>> shown(counts.begin(), counts.end());
  std::ranges::stable_sort(shown, {}, [](const auto& entry) { return -entry.second; });
  shown.resize(std::min(shown.size(), kMostShown));
  std::ranges::sort(shown);
  Chart chart{"selected in % of folds", "", {{}}, Chart::Style::bars};
  for (const auto& [number, count] : shown) {
    chart.series.front().points.push_back({100 * count / folds, static_cast<double>(chart.rows.size())});
    chart.rows.push_back(number < std::ssize(names)
                             ? names[number]->back()
                             : fmt::format("{} {}", by_band ? "band" : "feature", number + 1));
  }
  figures.push_back({"selected-" + analysis.label(standing),
                     fmt::format("The {}{} that {} selects, over all subjects.", all ? "" : "commonest ",
                                 by_band ? "bands" : "features", analysis.label(standing)),
                     draw(chart)});
}

bool add_patterns(const Analysis& analysis, const Standing& standing, std::vector<Figure>& figures) {
  const std::vector<const TextRow*> rows = extra_rows(analysis, "patterns", standing);
  if (rows.empty()) return false;
  const Table& table = analysis.runs.merged().extras.at("patterns");
  std::vector<ScalpMap> maps;
  for (const TextRow* row : rows) {
    const auto text = [&](const char* column) { return (*row)[table.position(column)]; };
    if (maps.empty() || maps.back().title != text("pattern")) maps.push_back({text("pattern"), {}});
    maps.back().electrodes.push_back({number_in(text("x")), number_in(text("y")), number_in(text("weight"))});
  }
  figures.push_back({"patterns",
                     fmt::format("Spatial patterns of {} for {}, from one training fold, seen from above "
                                 "with the nose up. A pattern's sign is arbitrary.",
                                 analysis.label(standing), (*rows.front())[table.position("source")]),
                     draw(maps)});
  return true;
}

}  // namespace

void add_selections(const Analysis& analysis, Document& document) {
  constexpr std::size_t kMostCharts = 6;
  if (!analysis.runs.has_details()) return;
  std::vector<Figure> figures;
  for (const Standing* standing : analysis.standings.leaders) {
    if (figures.size() < kMostCharts && analysis.standings.cell(*standing, "selector") != "none")
      add_frequencies(analysis, *standing, figures);
  }
  for (const Standing* standing : analysis.standings.leaders) {
    if (add_patterns(analysis, *standing, figures)) break;
  }
  if (!figures.empty()) document.add(Heading{"What was learnt"});
  for (Figure& figure : figures) document.add(std::move(figure));
}

}  // namespace eegsweep::reports
