#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "reports/analysis/importance.hpp"
#include "reports/document/charts.hpp"
#include "reports/sections/sections.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

/// The complete configurations of one method.
struct Family {
  const Standings& standings;
  std::string name;
  std::vector<const Standing*> members = {};

  bool sweeps(const char* key) const {
    return std::ranges::count(standings.swept(*members.front()), key) > 0;
  }
};

void add_band_map(const Family& family, Document& document) {
  constexpr std::size_t kFewestBands = 4, kMostEdges = 60;
  std::map<std::pair<double, double>, std::vector<double>> by_band;
  std::set<double> lows, highs;
  for (const Standing* standing : family.members) {
    const double low = number_in(family.standings.cell(*standing, "band_low")),
                 high = number_in(family.standings.cell(*standing, "band_high"));
    if (std::isnan(low)) continue;
    by_band[{low, high}].push_back(family.standings.format.factor() * standing->score);
    lows.insert(low);
    highs.insert(high);
  }
  if (by_band.size() < kFewestBands || std::max(lows.size(), highs.size()) > kMostEdges) return;
  HeatMap map{"upper edge (Hz)",
              "lower edge (Hz)",
              family.standings.format.axis(),
              {},
              {},
              {},
              family.standings.format.decimals()};
  for (const double high : highs) map.columns.push_back(cell(high));
  for (const double low : lows) {
    map.rows.push_back(cell(low));
    for (const double high : highs) map.values.push_back(mean_of(by_band[{low, high}]));
  }
  document.add(
      Figure{"bands-" + family.name,
             fmt::format("{} by band, averaged over its other settings. White was not tried.", family.name),
             draw(map)});
}

void add_effects(const Family& family, Document& document) {
  constexpr std::size_t kMostBands = 12, kMostValues = 40;
  Chart chart{family.standings.format.axis(), "", {{"mean"}, {"best"}}};
  for (const std::string& key : family.standings.swept(*family.members.front())) {
    std::map<std::string, std::vector<double>> by_value;
    for (const Standing* standing : family.members)
      by_value[family.standings.setting(*standing, key)].push_back(family.standings.format.factor() *
                                                                   standing->score);
    by_value.erase("");
    if (key == "train_size" || key == "calibration_size" ||
        by_value.size() > (key == "band" ? kMostBands : kMostValues))
      continue;
    std::vector<std::string> values;
    values.reserve(by_value.size());
    for (const auto& entry : by_value) values.push_back(entry.first);
    std::ranges::sort(values, [](const std::string& a, const std::string& b) {
      return std::isnan(number_in(a)) || std::isnan(number_in(b)) ? strverscmp(a.c_str(), b.c_str()) < 0
                                                                  : number_in(a) < number_in(b);
    });
    if (!chart.rows.empty()) chart.rows.emplace_back();
    for (const std::string& value : values) {
      chart.series[0].points.push_back({mean_of(by_value[value]), static_cast<double>(chart.rows.size())});
      chart.series[1].points.push_back(
          {std::ranges::max(by_value[value]), static_cast<double>(chart.rows.size())});
      chart.rows.push_back(fmt::format("{} {}", key, value));
    }
  }
  if (!chart.rows.empty())
    document.add(Figure{
        "effects-" + family.name,
        fmt::format("Each parameter of {}: the mean and the best over its other settings.", family.name),
        draw(chart)});
}

/// Against the training trials, or against the tested session's part of them.
void add_learning_curves(const Analysis& analysis, const std::vector<Family>& families, bool of_calibration,
                         Document& document) {
  const char* key = of_calibration ? "calibration_size" : "train_size";
  const Standings& standings = analysis.standings;
  Chart chart{of_calibration ? "calibration trials per class" : "training trials per class",
              standings.format.axis(),
              {},
              Chart::Style::lines};
  for (const Family& family : families) {
    if (!family.sweeps(key)) continue;
    Series& series = chart.series.emplace_back(Series{family.name});
    for (const Standing* standing : family.members) {
      if (standings.cell(*standing, "config") != standings.cell(*family.members.front(), "config")) continue;
      double size = number_in(standings.cell(*standing, key));
      if (std::isnan(size) && !of_calibration && analysis.runs.has_details()) {
        std::vector<double> sizes;
        for (const auto& rows : standing->rows) {
          const EvaluationRecord& record = analysis.runs.evaluation(*rows.front());
          sizes.push_back(record.train_offsets.back() / (record.train_offsets.size() - 1.0) /
                          record.classes.size());
        }
        size = mean_of(sizes);
      }
      const auto [low, high] = standing->interval();
      if (!std::isnan(size))
        series.points.push_back(scaled({size, standing->score, low, high}, standings.format.factor()));
    }
    std::ranges::sort(series.points, {}, &Point::x);
  }
  if (!chart.series.empty())
    document.add(Figure{of_calibration ? "calibration-curves" : "learning-curves",
                        "Each method's best configuration, with 95% intervals over subjects.", draw(chart)});
}

void add_importance(const Analysis& analysis, const std::vector<Family>& families, Document& document) {
  const ScoreFormat& format = analysis.format();
  Table table{{"method", "parameter", "share of variance %", format.gap_heading("range"), "p", "Holm"}, {}};
  std::vector<std::string> steady;
  int needed = std::numeric_limits<int>::max();
  for (const Family& family : families) {
    const std::vector<Effect> effects = parameter_effects(analysis.standings, family.members);
    if (effects.empty()) continue;
    needed = std::min(needed, subjects_needed(effects.size()));
    std::vector<double> p(effects.size());
    std::ranges::transform(effects, p.begin(), &Effect::p);
    p = holm_adjusted(p);
    for (std::size_t k = 0; k < effects.size(); ++k) {
      const Effect& effect = effects[k];
      table.rows.push_back({family.name, effect.name, percent(effect.share), format.number(effect.range),
                            p_text(effect.p), p_text(p[k])});
      if (is_significant(p[k])) steady.push_back(fmt::format("{} for {}", effect.name, family.name));
    }
  }
  if (table.rows.empty()) return;
  document.add(Paragraph{
      !steady.empty() ? fmt::format("The subjects agree that these matter: {}.", datasets::listed(steady, 12))
      : std::cmp_less(analysis.standings.subjects.size(), needed)
          ? fmt::format("The shares below describe these recordings only. To show that any of them holds "
                        "beyond chance takes at least {} subjects.",
                        needed)
          : "No parameter has an effect on which the subjects agree beyond chance."});
  document.add(CaptionedTable{"importance",
                              "How much of the variance among a method's configurations each parameter "
                              "explains; × marks an interaction, the part that two explain only together. "
                              "Noise has a share too, most of all in parameters with many values, so p tests "
                              "whether the subjects agree. Holm's correction is within each method.",
                              std::move(table)});
}

}  // namespace

void add_parameters(const Analysis& analysis, Document& document) {
  constexpr std::size_t kMostMethods = 12;
  const Standings& standings = analysis.standings;
  std::vector<Family> families;
  for (const Standing* leader : standings.leaders) {
    if (!leader->complete || standings.swept(*leader).empty() || families.size() == kMostMethods) continue;
    Family& family = families.emplace_back(Family{standings, standings.name(*leader)});
    for (const Standing& standing : standings.plain) {
      if (standing.complete && standings.name(standing) == family.name) family.members.push_back(&standing);
    }
  }
  if (families.empty()) return;
  document.add(Heading{"Parameters"});
  add_importance(analysis, families, document);
  for (const bool of_calibration : {false, true})
    add_learning_curves(analysis, families, of_calibration, document);
  for (const Family& family : families) add_band_map(family, document);
  for (const Family& family : families) add_effects(family, document);
}

}  // namespace eegsweep::reports
