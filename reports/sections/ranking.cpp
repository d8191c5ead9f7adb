#include <fmt/format.h>

#include <algorithm>

#include "reports/document/charts.hpp"
#include "reports/sections/sections.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

Interval95 interval_of(const Standings& standings, const Standing& standing) {
  std::vector<double> accuracies = standings.by_subject(standing, "accuracy");
  std::erase_if(accuracies, [](double value) { return std::isnan(value); });
  return confidence_interval(accuracies);
}

std::string with_settings(const Standings& standings, const Standing& standing) {
  const std::vector<std::string> settings = standings.swept_settings(standing);
  return standings.name(standing) +
         (settings.empty() ? "" : fmt::format(" with {}", fmt::join(settings, ", ")));
}

Table ranking_table(const Standings& standings, const std::vector<Standing>& list) {
  Table table{{"rank", "method", "accuracy %", "95% from", "to", "kappa", "AUC", "subjects", "band", "window",
               "channels", "other", "config"},
              {}};
  for (const Standing& standing : list) {
    const auto [low, high] = interval_of(standings, standing);
    const auto mean = [&](const char* column) {
      return fixed(mean_of(standings.by_subject(standing, column)), 3);
    };
    const auto subjects =
        std::ranges::count_if(standing.rows, [](const auto& rows) { return !rows.empty(); });
    table.rows.push_back({std::to_string(table.rows.size() + 1), standings.name(standing),
                          percent(standing.accuracy), percent(low), percent(high), mean("kappa"), mean("auc"),
                          fmt::format("{}{}", subjects, standing.complete ? "" : " (incomplete)"),
                          standings.setting(standing, "band"), standings.setting(standing, "window"),
                          standings.cell(standing, "channels"), standings.other_settings(standing),
                          standings.cell(standing, "config")});
  }
  return table;
}

}  // namespace

void add_answer(const Analysis& analysis, Document& document) {
  const Standings& standings = analysis.standings;
  const auto say = [&](const std::string& text) { document.add(Paragraph{text, Paragraph::Tone::lead}); };
  const Standing& winner = analysis.winner();
  const auto [low, high] = interval_of(standings, winner);
  say(fmt::format(
      "{}{} scores {}%{}.",
      standings.plain.size() > 1 ? fmt::format("The best of {} configurations, ", standings.plain.size())
                                 : "",
      with_settings(standings, winner) + (standings.plain.size() > 1 ? "," : ""), percent(winner.accuracy),
      std::isnan(low) ? ""
                      : fmt::format(" (95% interval {} to {}, over {} subjects)", percent(low), percent(high),
                                    standings.subjects.size())));
  if (analysis.runs.has_details())
    say(fmt::format("Always naming the largest class scores {}%, which is the chance level.",
                    percent(analysis.chance)));
  if (!analysis.duels.empty() && !analysis.duels.front().differences.empty()) {
    const Duel& duel = analysis.duels.front();
    say(fmt::format("It leads the next {}, {}, by {} points. {}",
                    standings.leaders.size() > 1 ? "method" : "configuration",
                    with_settings(standings, *duel.rival), percent(mean_of(duel.differences)),
                    verdict(analysis)));
  }
  if (const auto& corrected = analysis.corrected) {
    say(fmt::format(
        "The best of many is optimistic. Corrected for that choice, expect {}% (95% of bootstrap draws: {} "
        "to {}).",
        percent(corrected->estimate), percent(corrected->range.low), percent(corrected->range.high)));
    document.files.emplace_back(
        "bias-correction.csv",
        to_csv({{"candidates", "naive", "corrected", "low", "high"},
                {{std::to_string(corrected->candidates), cell(winner.accuracy), cell(corrected->estimate),
                  cell(corrected->range.low), cell(corrected->range.high)}}}));
  }
}

void add_ranking(const Analysis& analysis, Document& document) {
  const Standings& standings = analysis.standings;
  document.add(Heading{"Ranking"});
  Chart chart{"accuracy (%)", "", {{}}};
  for (const Standing* standing : analysis.contenders) {
    const auto [low, high] = interval_of(standings, *standing);
    chart.series.front().points.push_back(
        {100 * standing->accuracy, static_cast<double>(chart.rows.size()), 100 * low, 100 * high});
    chart.rows.push_back(analysis.label(*standing));
  }
  if (analysis.runs.has_details()) chart.mark = {100 * analysis.chance, "chance"};
  document.add(Figure{
      "accuracy",
      fmt::format("{}: the mean over subjects, with its 95% interval.",
                  standings.leaders.size() > 1 ? "Each method at its best" : "The best configurations"),
      draw(chart)});
  document.add(CaptionedTable{"ranking",
                              "Every configuration, by mean accuracy over subjects. Click a heading to sort.",
                              ranking_table(standings, standings.plain)});
  if (!standings.nested.empty())
    document.add(CaptionedTable{"nested", "Chosen inside each training fold, and so not optimistic.",
                                ranking_table(standings, standings.nested)});
}

}  // namespace eegsweep::reports
