#include <fmt/format.h>

#include <algorithm>
#include <cstring>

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
    by_band[{low, high}].push_back(100 * standing->accuracy);
    lows.insert(low);
    highs.insert(high);
  }
  if (by_band.size() < kFewestBands || std::max(lows.size(), highs.size()) > kMostEdges) return;
  HeatMap map{"upper edge (Hz)", "lower edge (Hz)", "accuracy (%)", {}, {}, {}};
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
  Chart chart{"accuracy (%)", "", {{"mean"}, {"best"}}};
  for (const std::string& key : family.standings.swept(*family.members.front())) {
    std::map<std::string, std::vector<double>> by_value;
    for (const Standing* standing : family.members)
      by_value[family.standings.setting(*standing, key)].push_back(100 * standing->accuracy);
    by_value.erase("");
    if (key == "train_size" || by_value.size() > (key == "band" ? kMostBands : kMostValues)) continue;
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

void add_learning_curves(const Analysis& analysis, const std::vector<Family>& families, Document& document) {
  const Standings& standings = analysis.standings;
  Chart chart{"training trials per class", "accuracy (%)", {}, Chart::Style::lines};
  for (const Family& family : families) {
    if (!family.sweeps("train_size")) continue;
    Series& series = chart.series.emplace_back(Series{family.name});
    for (const Standing* standing : family.members) {
      if (standings.cell(*standing, "config") != standings.cell(*family.members.front(), "config")) continue;
      double size = number_in(standings.cell(*standing, "train_size"));
      if (std::isnan(size) && analysis.runs.has_details()) {
        std::vector<double> sizes;
        for (const auto& rows : standing->rows) {
          const EvaluationRecord& record = analysis.runs.evaluation(*rows.front()).record;
          sizes.push_back(record.train_offsets.back() / (record.train_offsets.size() - 1.0) /
                          record.classes.size());
        }
        size = mean_of(sizes);
      }
      const auto [low, high] = confidence_interval(standings.by_subject(*standing, "accuracy"));
      if (!std::isnan(size)) series.points.push_back({size, 100 * standing->accuracy, 100 * low, 100 * high});
    }
    std::ranges::sort(series.points, {}, &Point::x);
  }
  if (!chart.series.empty())
    document.add(Figure{"learning-curves",
                        "Each method's best configuration, with 95% intervals over subjects.", draw(chart)});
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
  add_learning_curves(analysis, families, document);
  for (const Family& family : families) add_band_map(family, document);
  for (const Family& family : families) add_effects(family, document);
}

}  // namespace eegsweep::reports
