#include "reports/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "reports/analysis/opening.hpp"

namespace eegsweep::reports {
namespace {

std::string standings_text(const Standings& standings, std::span<const Standing> list) {
  Table shown{{standings.format.heading(), "sd", "kappa", "auc", "subjects", "method", "band", "window",
               "channels", "other", "config"},
              {}};
  for (const Standing& standing : list) {
    const auto mean = [&](Measure measure) { return fixed(mean_of(standing.by_subject(measure)), 3); };
    std::string other = standings.other_settings(standing);
    if (!mean(Measure::max_kappa).empty())
      other += fmt::format("{}max_kappa={}", other.empty() ? "" : " ", mean(Measure::max_kappa));
    const auto subjects =
        std::ranges::count_if(standing.rows, [](const auto& rows) { return !rows.empty(); });
    shown.rows.push_back(
        {standings.format.number(standing.score), standings.format.number(deviation_of(standing.scores)),
         mean(Measure::kappa), mean(Measure::auc),
         fmt::format("{}{}", subjects, standing.complete ? "" : " (incomplete)"), standings.name(standing),
         standings.setting(standing, "band"), standings.setting(standing, "window"),
         standings.cell(standing, "channels"), other, standings.cell(standing, "config")});
  }
  return to_text(shown);
}

std::string ranking_text(const Standings& standings) {
  constexpr std::size_t kMostShown = 10;
  if (standings.plain.empty()) return "No configuration finished.\n";
  const std::size_t shown = std::min(kMostShown, standings.plain.size());
  std::string text =
      fmt::format("Best {} of {} (mean and sd over subjects)\n{}", shown, standings.plain.size(),
                  standings_text(standings, std::span(standings.plain).first(shown)));
  if (!standings.nested.empty())
    text += "\nChosen inside each training fold, and so not optimistic\n" +
            standings_text(standings, standings.nested);
  return text;
}

/// Broken at blanks, for a terminal.
std::string wrapped(std::string paragraph) {
  constexpr std::size_t kWidth = 110;
  for (std::size_t start = 0; paragraph.size() - start > kWidth;) {
    const std::size_t blank = paragraph.rfind(' ', start + kWidth);
    if (blank == std::string::npos || blank < start) break;
    paragraph[blank] = '\n';
    start = blank + 1;
  }
  return paragraph + '\n';
}

}  // namespace

std::string describe_failures(const ResultTable& table) {
  constexpr std::size_t kMostShown = 8;
  std::map<std::string, std::vector<const Row*>> by_cause;
  const ResultTable::TextColumn status = table.column("status"), message = table.column("message");
  for (const Row& row : table.rows) {
    if (!row.has_scores()) by_cause[status(row) + ": " + message(row)].push_back(&row);
  }
  std::string text;
  std::size_t shown = 0;
  for (const auto& [cause, rows] : by_cause) {
    if (++shown > kMostShown) return text + "\nresults.csv has further causes in its column \"message\".\n";
    const Row& first = *rows.front();
    text += fmt::format("\n{} of {} rows failed, such as {} on {} (config {}) with\n  {}\n", rows.size(),
                        table.rows.size(), table.text(first, "method"), table.text(first, "subject"),
                        table.text(first, "config"), cause);
  }
  return text;
}

std::vector<std::string> warnings_about(const Results& results) {
  std::vector<std::string> warnings;
  const ResultTable::TextColumn simulated = results.table.column("simulated");
  if (std::ranges::any_of(results.table.rows, [&](const Row& row) { return simulated(row) == "true"; }))
    warnings.emplace_back("SIMULATED DATA: these scores say nothing about real EEG.");
  for (const char* key : {"partial", "missing"}) {
    if (results.provenance.contains(key))
      warnings.push_back(fmt::format("PARTIAL RESULTS: {}.", results.provenance.at(key)));
  }
  return warnings;
}

std::string summary_json(const Analysis& analysis) {
  using Json = nlohmann::ordered_json;
  constexpr int kFormatVersion = 1;
  const Standings& standings = analysis.standings;
  const Verdict& verdict = analysis.verdict;
  // NaN is written as null.
  Json summary{{"format_version", kFormatVersion},
               {"score", name_of(standings.format.kind)},
               {"chance", verdict.chance},
               {"winner", nullptr},
               {"expected",
                {{"score", verdict.expected.score},
                 {"low", verdict.expected.range.low},
                 {"high", verdict.expected.range.high}}},
               {"above_chance",
                {{"p", verdict.above_chance.p}, {"significant", is_significant(verdict.above_chance.p)}}},
               {"comparisons", Json::array()},
               {"searched", standings.searched},
               {"partial", analysis.runs.is_partial()},
               {"findings", Json::parse(to_json(analysis.findings))}};
  if (!standings.plain.empty()) {
    const Standing& winner = analysis.winner();
    summary["winner"] = {{"config", standings.cell(winner, "config")},
                         {"method", standings.cell(winner, "method")},
                         {"score", winner.score}};
  }
  for (const auto& [rival, difference, p] : verdict.comparisons)
    summary["comparisons"].push_back({{"method", standings.name(*rival)},
                                      {"difference", difference},
                                      {"p", p},
                                      {"significant", is_significant(p)}});
  return summary.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string summarize(const Analysis& analysis) {
  const Standings& standings = analysis.standings;
  std::string text;
  for (const std::string& warning : warnings_about(standings.results())) text += warning + "\n\n";
  text += ranking_text(standings);
  if (!standings.plain.empty()) {
    text += '\n';
    for (const std::string& paragraph : opening_of(analysis)) text += wrapped(paragraph);
  }
  for (const auto& [title, table] :
       {std::pair("Dropped trials", dropped_trials(standings.results().table)),
        std::pair("Time per stage (summed over workers)", stage_table(standings.results().stage_times))}) {
    if (!table.rows.empty()) text += fmt::format("\n{}\n{}", title, to_text(table));
  }
  return text;
}

}  // namespace eegsweep::reports
