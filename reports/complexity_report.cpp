#include <fmt/format.h>

#include <algorithm>

#include "reports/cost_reports.hpp"
#include "reports/sections/cost_table.hpp"

namespace eegsweep::reports {
namespace {

/// The cost as x, and the score as y.
Point trade_off(const CostTable& costs, const CostTable::Row& row, const Quantity& cost) {
  return costs.point(row, costs.score(), costs.point(row, cost).y);
}

/// Whether no other method is as cheap and as good, and better in one of the two.
bool is_on_front(const CostTable& costs, const CostTable::Row& row, const Quantity& cost) {
  const Point own = trade_off(costs, row, cost);
  return !std::isnan(own.x + own.y) &&
         std::ranges::none_of(costs.rows(), [&](const CostTable::Row& other_row) {
           const Point other = trade_off(costs, other_row, cost);
           return other.x <= own.x && other.y >= own.y && (other.x < own.x || other.y > own.y);
         });
}

Table complexity_table(const CostTable& costs, std::span<const Quantity> quantities) {
  Table table{{"method", costs.format.heading(), "95% from", "to", "training ms", "latency ms", "peak MiB",
               "model KiB", "Pareto front of", "training order", "latency order"},
              {}};
  for (const CostTable::Row& row : costs.rows()) {
    const auto score = [&](const char* column) {
      return costs.format.number(number_in(costs.text(row, column)));
    };
    const std::string& status = costs.text(row, "status");
    std::vector<std::string>& cells = table.rows.emplace_back();
    cells = {costs.name(row) + (status == "ok" ? "" : " (" + status + ")"), score("score"),
             score("score_low"), score("score_high")};
    std::vector<const char*> fronts;
    for (const Quantity& cost : quantities) {
      cells.push_back(costs.shown(row, cost));
      if (is_on_front(costs, row, cost)) fronts.push_back(cost.name);
    }
    cells.insert(cells.end(), {fmt::format("{}", fmt::join(fronts, ", ")), costs.text(row, "training_theory"),
                               costs.text(row, "latency_theory")});
  }
  return table;
}

Chart pareto_chart(const CostTable& costs, const Quantity& cost) {
  constexpr std::size_t kMostNamed = 12;
  Chart chart{std::string(cost.label), costs.format.axis()};
  chart.log_x = true;
  Series others{"others"};
  for (const CostTable::Row& row : costs.rows()) {
    const Point point = trade_off(costs, row, cost);
    const bool on_front = is_on_front(costs, row, cost);
    if (on_front) chart.front.push_back(point);
    on_front || costs.rows().size() <= kMostNamed ? chart.series.push_back({costs.name(row), {point}})
                                                  : others.points.push_back({point.x, point.y});
  }
  if (!others.points.empty()) chart.series.push_back(std::move(others));
  std::ranges::sort(chart.front, {}, &Point::x);
  return chart;
}

}  // namespace

std::string write_complexity_report(const Table& points, const std::string& setting,
                                    const std::filesystem::path& folder) {
  constexpr const char* kSymbols =
      "The orders are in n channels, T samples, N training trials, B bands, m spatial filters and F "
      "features. They leave out selection, inner folds and the number of iterations.";
  const CostTable costs(points);
  const Quantity quantities[] = {kTraining, kLatency, kMemory, kModelSize};
  const Table table = complexity_table(costs, quantities);
  Document document = costs.begin_report("eegsweep: cost and accuracy of each method", setting);
  document.add(Heading{"Comparison"});
  document.add(
      CaptionedTable{"complexity",
                     fmt::format("Training runs from one fold's raw samples to a model, and latency from one "
                                 "trial's raw samples to its label. Peak memory is the whole process's, and "
                                 "model size counts the numbers needed to classify. "
                                 "{} report-exports/complexity.tex is this table for LaTeX.",
                                 kSymbols),
                     table});
  document.add(Heading{"Pareto fronts"});
  document.add(
      Paragraph{"The dashed line joins the methods that no other beats in both score and cost. It follows "
                "the measured means, and is no test: a sweep's report tests whether the scores differ."});
  for (const Quantity& cost : quantities)
    document.add(Figure{fmt::format("pareto-{}", cost.name), fmt::format("Score against {}.", cost.label),
                        draw(pareto_chart(costs, cost))});
  write_document(document, folder);
  return fmt::format("{}{}\n", to_text(table), kSymbols);
}

}  // namespace eegsweep::reports
