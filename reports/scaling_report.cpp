#include <fmt/format.h>

#include <algorithm>

#include "reports/analysis/statistics.hpp"
#include "reports/cost_reports.hpp"
#include "reports/sections/cost_table.hpp"

namespace eegsweep::reports {
namespace {

/// What a study varies.
struct Axis {
  const char *name, *column, *label;
  /// Of its exports.
  const char* suffix;
  /// The columns of the theoretical exponents; both are 1 if there are none.
  const char *training_order = nullptr, *latency_order = nullptr;
};

constexpr Axis kAxes[] = {{"channels", "n_channels", "channels", "", "training_order", "latency_order"},
                          {"trials", "train_size", "training trials per class", "-trials",
                           "training_order_in_trials", "latency_order_in_trials"},
                          {"bands", "n_bands", "bands", "-bands"}};

/// One series for each method and back end, in the order of the rows.
std::vector<Series> curves_of(const CostTable& costs, const Axis& axis, const Quantity& quantity) {
  std::vector<Series> curves;
  for (const CostTable::Row& row : costs.rows()) {
    if (costs.text(row, "axis") != axis.name) continue;
    auto curve = std::ranges::find(curves, costs.name(row), &Series::name);
    if (curve == curves.end()) curve = curves.insert(curve, {costs.name(row)});
    curve->points.push_back(costs.point(row, quantity, number_in(costs.text(row, axis.column))));
  }
  return curves;
}

/// Fixed costs hide the order at small sizes, so the fit takes those from a quarter of the largest.
std::string exponent_of(Series curve) {
  std::erase_if(curve.points, [](const Point& point) { return !(point.y > 0); });
  std::vector<double> x, y;
  for (auto point = curve.points.rbegin();
       point != curve.points.rend() && (x.size() < 2 || 4 * point->x >= x.front()); ++point) {
    x.push_back(point->x);
    y.push_back(point->y);
  }
  return fixed(fitted_exponent(x, y), 2);
}

Table exponent_table(const CostTable& costs, const Axis& axis) {
  Table table{{"method", "training, fitted", "training, theory", "latency, fitted", "latency, theory",
               "memory, fitted"},
              {}};
  const std::vector<Series> training = curves_of(costs, axis, kTraining),
                            latency = curves_of(costs, axis, kLatency),
                            memory = curves_of(costs, axis, kMemory);
  for (std::size_t k = 0; k < training.size(); ++k) {
    const auto theory = [&](const char* column) {
      return column == nullptr ? "1" : cell(curves_of(costs, axis, {"", column, "", 1})[k].points.front().y);
    };
    table.rows.push_back({training[k].name, exponent_of(training[k]), theory(axis.training_order),
                          exponent_of(latency[k]), theory(axis.latency_order), exponent_of(memory[k])});
  }
  return table;
}

/// For each method, the smallest size whose score is within a point of its best.
Table enough_table(const CostTable& costs, const Axis& axis) {
  const ScoreFormat& format = costs.format;
  Table table{{"method", fmt::format("fewest {}", axis.name), format.heading(),
               fmt::format("best {}", axis.name), "best " + format.heading()},
              {}};
  for (Series& curve : curves_of(costs, axis, {"", "score", "", 1})) {
    std::erase_if(curve.points, [](const Point& point) { return std::isnan(point.y); });
    if (curve.points.empty()) continue;
    const Point best = std::ranges::max(curve.points, {}, &Point::y),
                enough = *std::ranges::find_if(
                    curve.points, [&](const Point& point) { return point.y >= best.y - 0.01 - 1e-12; });
    table.rows.push_back(
        {curve.name, cell(enough.x), format.number(enough.y), cell(best.x), format.number(best.y)});
  }
  return table;
}

Table readable_points(const CostTable& costs) {
  Table table{
      {"method", "back end", "channels", "training trials", "bands", "training ms", "median latency ms",
       "99th percentile ms", "peak MiB", costs.format.heading(), "95% from", "to", "status"},
      {}};
  for (const CostTable::Row& row : costs.rows()) {
    const auto text = [&](const char* column) { return costs.text(row, column); };
    const auto score = [&](const char* column) { return costs.format.number(number_in(text(column))); };
    table.rows.push_back({text("method"), text("backend"), text("n_channels"), text("n_trials"),
                          text("n_bands"), costs.shown(row, kTraining), costs.shown(row, kLatency),
                          costs.shown(row, kSlowLatency), costs.shown(row, kMemory), score("score"),
                          score("score_low"), score("score_high"), text("status")});
  }
  return table;
}

/// Returns its tables for a terminal.
std::string add_axis(const CostTable& costs, const Axis& axis, Document& document) {
  const Table exponents = exponent_table(costs, axis), enough = enough_table(costs, axis);
  if (exponents.rows.empty()) return "";
  const std::string suffix = axis.suffix;
  document.add(Heading{fmt::format("By {}", axis.label)});
  document.add(CaptionedTable{
      "enough" + suffix,
      fmt::format("The fewest {} that keep the mean score within a point of the best. Where the intervals "
                  "below are wider than a point, other subjects may need other counts.",
                  axis.label),
      enough});
  document.add(CaptionedTable{
      "exponents" + suffix,
      fmt::format(
          "Exponents of the number of {}, fitted from a quarter of the largest upwards. The theory is the "
          "highest power in the operation count, which lower ones can outweigh at these sizes.{}",
          axis.name,
          suffix.empty() ? " Kumar, Mamun & Sharma (2017, Table 7) give latency orders of 1 for CSP and "
                           "CSP-TSM, and 3 for TSM."
                         : ""),
      exponents});
  const std::pair<Quantity, const char*> figures[] = {
      {costs.score(), "By the sweep's evaluation, as a mean over subjects."},
      {kTraining, "From the raw samples of one training fold to a model."},
      {kLatency, "From one trial's raw samples to its label."},
      {kSlowLatency, "The slowest trial in a hundred."},
      {kMemory, "Main memory of the whole process, the recording included."}};
  for (const auto& [quantity, caption] : figures) {
    const bool is_score = quantity.label == costs.format.axis();
    document.add(Figure{quantity.name + suffix, caption,
                        draw(Chart{axis.label, std::string(quantity.label), curves_of(costs, axis, quantity),
                                   Chart::Style::lines, true, !is_score})});
  }
  return fmt::format(
      "\nExponents of the number of {0}\n{1}\nThe fewest {0} within a point of the best score\n{2}",
      axis.name, to_text(exponents), to_text(enough));
}

}  // namespace

std::string write_scaling_report(const Table& points, const std::string& setting,
                                 const std::filesystem::path& folder) {
  const CostTable costs(points);
  Document document = costs.begin_report("eegsweep: how cost and accuracy scale", setting);
  std::string text = to_text(readable_points(costs));
  for (const Axis& axis : kAxes) text += add_axis(costs, axis, document);
  document.add(Heading{"Measurements"});
  document.add(CaptionedTable{"scaling", "scaling.csv has these figures unrounded.", readable_points(costs)});
  write_document(document, folder);
  return text;
}

}  // namespace eegsweep::reports
