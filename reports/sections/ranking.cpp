#include <fmt/format.h>

#include <algorithm>

#include "reports/analysis/opening.hpp"
#include "reports/document/charts.hpp"
#include "reports/sections/sections.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

Table ranking_table(const Standings& standings, const std::vector<Standing>& list) {
  const ScoreFormat& format = standings.format;
  // Accuracy has the column that the sweep's score would have had.
  const ScoreFormat second{format.kind == ScoreKind::kappa ? ScoreKind::accuracy : ScoreKind::kappa},
      third{format.kind == ScoreKind::auc ? ScoreKind::accuracy : ScoreKind::auc};
  Table table{{"rank", "method", format.heading(), "95% from", "to", second.heading(), third.heading(),
               "subjects", "band", "window", "channels", "other", "config"},
              {}};
  for (const Standing& standing : list) {
    const auto [low, high] = standing.interval();
    const auto mean = [&](ScoreFormat other) {
      return other.number(mean_of(standing.by_subject(measure_of(other.kind))));
    };
    const auto subjects =
        std::ranges::count_if(standing.rows, [](const auto& rows) { return !rows.empty(); });
    table.rows.push_back({std::to_string(table.rows.size() + 1), standings.name(standing),
                          format.number(standing.score), format.number(low), format.number(high),
                          mean(second), mean(third),
                          fmt::format("{}{}", subjects, standing.complete ? "" : " (incomplete)"),
                          standings.setting(standing, "band"), standings.setting(standing, "window"),
                          standings.cell(standing, "channels"), standings.other_settings(standing),
                          standings.cell(standing, "config")});
    if (format.kind == ScoreKind::balanced_accuracy) table.rows.back().push_back(mean({ScoreKind::accuracy}));
  }
  if (format.kind == ScoreKind::balanced_accuracy) table.columns.emplace_back("accuracy %");
  return table;
}

}  // namespace

void add_answer(const Analysis& analysis, Document& document) {
  for (const std::string& text : opening_of(analysis)) document.add(Paragraph{text, Paragraph::Tone::lead});
  const Verdict& verdict = analysis.verdict;
  if (verdict.candidates < 2) return;
  document.files.emplace_back("bias-correction.csv",
                              to_csv({{"candidates", "naive", "corrected", "low", "high"},
                                      {{std::to_string(verdict.candidates), cell(analysis.winner().score),
                                        cell(verdict.expected.score), cell(verdict.expected.range.low),
                                        cell(verdict.expected.range.high)}}}));
}

void add_ranking(const Analysis& analysis, Document& document) {
  const Standings& standings = analysis.standings;
  const double factor = analysis.format().factor();
  document.add(Heading{"Ranking"});
  Chart chart{analysis.format().axis(), "", {{}}};
  for (const Standing* standing : analysis.contenders) {
    const auto [low, high] = standing->interval();
    chart.series.front().points.push_back(
        {factor * standing->score, static_cast<double>(chart.rows.size()), factor * low, factor * high});
    chart.rows.push_back(analysis.label(*standing));
  }
  if (analysis.runs.has_details()) chart.mark = {factor * analysis.verdict.chance, "chance"};
  document.add(
      Figure{"accuracy",
             fmt::format("{}: the mean over subjects, with its 95% interval.{}",
                         standings.leaders.size() > 1 ? "Each method at its best" : "The best configurations",
                         standings.plain.size() > standings.leaders.size()
                             ? " These were chosen by their scores, and so are optimistic."
                             : ""),
             draw(chart)});
  document.add(
      CaptionedTable{"ranking",
                     fmt::format("Every configuration, by mean {} over subjects. Click a heading to sort.",
                                 analysis.format().name()),
                     ranking_table(standings, standings.plain)});
  if (!standings.nested.empty())
    document.add(CaptionedTable{"nested", "Chosen inside each training fold, and so not optimistic.",
                                ranking_table(standings, standings.nested)});
}

}  // namespace eegsweep::reports
