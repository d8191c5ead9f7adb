#include "reports/scaling_report.hpp"
#include "reports/store/output_folder.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "reports/analysis/standings.hpp"
#include "reports/analysis/statistics.hpp"
#include "reports/document/charts.hpp"
#include "reports/document/document.hpp"

namespace eegsweep::reports {
namespace {

/// One series for each method and back end, in the order of the rows.
std::vector<Series> curves_of(const Table& points, const char* column, double factor) {
  const std::size_t backend = points.position("backend");
  const bool several = std::ranges::any_of(
      points.rows, [&](const Row& row) { return row[backend] != points.rows.front()[backend]; });
  std::vector<Series> curves;
  for (const Row& row : points.rows) {
    const std::string name = row[points.position("method")] + (several ? " on " + row[backend] : "");
    auto curve = std::ranges::find(curves, name, &Series::name);
    if (curve == curves.end()) curve = curves.insert(curve, {name});
    curve->points.push_back(
        {number_in(row[points.position("n_channels")]), factor * number_in(row[points.position(column)])});
  }
  return curves;
}

/// Fixed costs hide the order at few channels, so the fit takes the counts from a quarter of the largest.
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

Table exponent_table(const Table& points) {
  Table table{{"method", "training, fitted", "training, theory", "latency, fitted", "latency, theory",
               "memory, fitted"},
              {}};
  const auto curves = [&](const char* column) { return curves_of(points, column, 1); };
  for (std::size_t k = 0; k < curves("training_s").size(); ++k) {
    table.rows.push_back(
        {curves("training_s")[k].name, exponent_of(curves("training_s")[k]),
         cell(curves("training_order")[k].points.front().y), exponent_of(curves("latency_median_s")[k]),
         cell(curves("latency_order")[k].points.front().y), exponent_of(curves("peak_bytes")[k])});
  }
  return table;
}

Table readable_points(const Table& points) {
  Table table{{"method", "back end", "channels", "training ms", "median latency ms", "99th percentile ms",
               "peak MiB", "accuracy %", "status"},
              {}};
  for (const Row& row : points.rows) {
    const auto text = [&](const char* column) { return row[points.position(column)]; };
    const auto scaled = [&](const char* column, double factor, int decimals) {
      return fixed(factor * number_in(text(column)), decimals);
    };
    table.rows.push_back({text("method"), text("backend"), text("n_channels"), scaled("training_s", 1e3, 1),
                          scaled("latency_median_s", 1e3, 3), scaled("latency_p99_s", 1e3, 3),
                          scaled("peak_bytes", 1.0 / (1 << 20), 0), scaled("accuracy", 100, 1),
                          text("status")});
  }
  return table;
}

}  // namespace

std::string write_scaling_report(const Table& points, const std::string& setting,
                                 const std::filesystem::path& folder) {
  OutputFolder(folder).write("scaling.csv", to_csv(points));
  Document document{"eegsweep: cost and accuracy against channel count"};
  if (points.rows.front()[points.position("simulated")] == "true")
    document.add(
        Paragraph{"SIMULATED DATA: the accuracies say nothing about real EEG.", Paragraph::Tone::warning});
  document.add(Paragraph{setting + " Each point is one method, alone in a process of its own.",
                         Paragraph::Tone::lead});
  document.add(Heading{"Orders"});
  const Table exponents = exponent_table(points);
  document.add(
      CaptionedTable{"exponents",
                     "Exponents of the channel count n, fitted from a quarter of the largest n upwards. The "
                     "theory is the highest power in the "
                     "operation count, which lower ones can outweigh at these sizes. Kumar, Mamun & Sharma "
                     "(2017, Table 7) give latency orders of 1 for CSP and CSP-TSM, and 3 for TSM.",
                     exponents});
  document.add(Heading{"Curves"});
  const auto add_curves = [&](const char* name, const char* column, double factor, const char* label,
                              const char* caption) {
    document.add(Figure{name, caption,
                        draw(Chart{"channels", label, curves_of(points, column, factor), Chart::Style::lines,
                                   true, factor != 100})});
  };
  add_curves("training", "training_s", 1e3, "training time (ms)",
             "From the raw samples of one training fold to a model, as in the CSP-TSM paper's Figure 8.");
  add_curves("latency", "latency_median_s", 1e3, "median latency (ms)",
             "From one trial's raw samples to its label, as in that paper's Figure 9.");
  add_curves("latency-p99", "latency_p99_s", 1e3, "99th percentile of latency (ms)",
             "The slowest trial in a hundred.");
  add_curves("memory", "peak_bytes", 1.0 / (1 << 20), "peak memory (MiB)",
             "Main memory of the whole process, the recording included.");
  add_curves("accuracy", "accuracy", 100, "accuracy (%)",
             "By the sweep's evaluation, over all its sessions.");
  document.add(Heading{"Measurements"});
  document.add(
      CaptionedTable{"scaling", "scaling.csv has these figures unrounded.", readable_points(points)});
  write_document(document, folder);
  return fmt::format("{}\nExponents of the channel count\n{}", to_text(readable_points(points)),
                     to_text(exponents));
}

}  // namespace eegsweep::reports
