#include <fmt/format.h>

#include <algorithm>

#include "reports/document/charts.hpp"
#include "reports/sections/sections.hpp"

namespace eegsweep::reports {
namespace {

std::string tuning_answer(const Analysis& analysis) {
  const Tuning& tuning = analysis.verdict.tuning;
  const ScoreFormat& format = analysis.format();
  // The cautious estimate can show a gain, but no loss.
  const char* answer = is_significant(tuning.p) && tuning.gain > 0
                           ? "Tuning by subject beats one configuration for all"
                       : is_significant(tuning.p) && tuning.is_nested
                           ? "One configuration for all beats tuning by subject"
                           : "Tuning by subject is not shown to beat one configuration for all";
  return fmt::format(
      "{}. It scores {}, against {} with the configuration that is best on the other subjects: a gain of {} "
      "(95% interval {} to {}, p = {}). {}",
      answer, format.value(mean_of(tuning.own)), format.value(mean_of(tuning.shared)),
      format.gap(tuning.gain), format.number(tuning.range.low), format.number(tuning.range.high),
      p_text(tuning.p),
      tuning.is_nested ? "Each subject's choice was made within its training folds."
                       : "Each subject's choice is made and judged on different halves of its trials, which "
                         "errs against tuning. Within subjects, nested = true gives the exact figure.");
}

Table best_by_subject(const Analysis& analysis) {
  const Standings& standings = analysis.standings;
  const ScoreFormat& format = analysis.format();
  Table table{{"data set", "subject", "method", "band", "window", "channels", "other", "config",
               "best " + format.heading(), "winner's " + format.heading()},
              {}};
  for (std::size_t s = 0; s < standings.subjects.size(); ++s) {
    const Standing* best = nullptr;
    for (const Standing& standing : standings.plain) {
      if (standing.scores[s] > (best != nullptr ? best->scores[s] + 1e-12 : -HUGE_VAL)) best = &standing;
    }
    if (best == nullptr) continue;
    table.rows.push_back({standings.subjects[s].dataset, standings.subjects[s].name, standings.name(*best),
                          standings.setting(*best, "band"), standings.setting(*best, "window"),
                          standings.cell(*best, "channels"), standings.other_settings(*best),
                          standings.cell(*best, "config"), format.number(best->scores[s]),
                          format.number(analysis.winner().scores[s])});
  }
  return table;
}

}  // namespace

void add_tuning(const Analysis& analysis, Document& document) {
  if (analysis.standings.plain.size() < 2) return;
  const Tuning& tuning = analysis.verdict.tuning;
  const ScoreFormat& format = analysis.format();
  document.add(Heading{"Tuning by subject"});
  if (!tuning.own.empty()) document.add(Paragraph{tuning_answer(analysis)});
  document.add(CaptionedTable{"best-by-subject",
                              "Each subject's best configuration. Its score is the highest of many on the "
                              "same trials, so do not quote it.",
                              best_by_subject(analysis)});
  if (tuning.own.empty()) return;
  Chart chart{"one for all, " + format.axis(), "tuned by subject, " + format.axis(), {{}}};
  chart.diagonal = true;
  for (std::size_t s = 0; s < tuning.own.size(); ++s)
    chart.series.front().points.push_back(
        {format.factor() * tuning.shared[s], format.factor() * tuning.own[s]});
  document.add(
      Figure{"tuning", "Each subject's score. Above the line, tuning by subject is better.", draw(chart)});
  document.files.emplace_back(
      "tuning.csv", to_csv({{"by_subject", "one_for_all", "gain", "low", "high", "p", "nested"},
                            {{cell(mean_of(tuning.own)), cell(mean_of(tuning.shared)), cell(tuning.gain),
                              cell(tuning.range.low), cell(tuning.range.high), cell(tuning.p),
                              tuning.is_nested ? "true" : "false"}}}));
}

}  // namespace eegsweep::reports
