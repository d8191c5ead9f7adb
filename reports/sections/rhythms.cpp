#include <fmt/format.h>

#include <algorithm>

#include "reports/document/charts.hpp"
#include "reports/sections/sections.hpp"

namespace eegsweep::reports {
namespace {

/// The rows of the first run that has the table, without the columns that merging adds.
Table first_runs_table(const Runs& runs, const char* name) {
  for (const auto& [run_name, run] : runs.each()) {
    if (run.extras.contains(name) && !run.extras.at(name).rows.empty()) return run.extras.at(name);
  }
  return {};
}

/// One chart for each value of the column "channel" and of `second`, with a curve for each class.
std::vector<std::pair<std::string, Chart>> charts_of(const Table& table, const char* second, const char* x,
                                                     const char* y, const Chart& empty) {
  std::vector<std::pair<std::string, Chart>> charts;
  std::map<std::string, std::vector<double>> reaches;
  for (const TextRow& row : table.rows) {
    const auto text = [&](const char* column) { return row[table.position(column)]; };
    const std::string title = text("channel") + (second != nullptr ? ", " + text(second) : "");
    auto chart = std::ranges::find(charts, title, &std::pair<std::string, Chart>::first);
    if (chart == charts.end()) chart = charts.emplace(chart, title, empty);
    std::vector<Series>& curves = chart->second.series;
    auto curve = std::ranges::find(curves, text("class"), &Series::name);
    if (curve == curves.end()) curve = curves.insert(curve, {text("class")});
    curve->points.push_back(
        {number_in(text(x)), number_in(text(y)), number_in(text("low")), number_in(text("high"))});
    const Point& point = curve->points.back();
    std::vector<double>& reach = reaches[title.substr(text("channel").size())];
    reach.insert(reach.end(), {point.y, point.low, point.high});
  }
  // The channels of one band share their axis.
  for (auto& [title, chart] : charts)
    chart.y_reach = reaches[title.substr(std::min(title.find(','), title.size()))];
  return charts;
}

Chart small_curves(std::string x_label, std::string y_label) {
  Chart chart{std::move(x_label), std::move(y_label), {}, Chart::Style::curves};
  chart.width = 200;
  chart.height = 160;
  return chart;
}

}  // namespace

void add_rhythms(const Analysis& analysis, Document& document) {
  const Table course = first_runs_table(analysis.runs, "erd"),
              spectra = first_runs_table(analysis.runs, "spectra");
  if (course.rows.empty() && spectra.rows.empty()) return;
  document.add(Heading{"Motor rhythms"});
  if (!course.rows.empty()) {
    document.add(Paragraph{
        fmt::format("ERD/ERS: the change of band power by class, against {} (Pfurtscheller & Lopes da Silva "
                    "1999). Imagining a hand usually lowers it over the opposite hemisphere. "
                    "The curves are means over subjects, as recorded and without re-referencing, and the "
                    "shades their 95% intervals.",
                    course.rows.front()[course.position("baseline")])});
    Chart empty = small_curves("time from the cue (s)", "change of power (%)");
    if (number_in(course.rows.front()[course.position("time_s")]) < 0) empty.mark = {0, "cue"};
    for (const auto& [title, chart] : charts_of(course, "band", "time_s", "change_percent", empty))
      document.add(Figure{"erd-" + title, title, draw(chart)});
    document.files.emplace_back("erd.csv", to_csv(course));
  }
  if (spectra.rows.empty()) return;
  document.add(Paragraph{
      fmt::format("Spectra by class from {}, by Welch's method, in dB relative to 1 µV²/Hz. The shades are "
                  "95% intervals over subjects, once each subject's overall level is taken out.",
                  spectra.rows.front()[spectra.position("window")])});
  for (const auto& [title, chart] :
       charts_of(spectra, nullptr, "frequency_hz", "power_db", small_curves("frequency (Hz)", "power (dB)")))
    document.add(Figure{"spectrum-" + title, title, draw(chart)});
  document.files.emplace_back("spectra.csv", to_csv(spectra));
}

}  // namespace eegsweep::reports
