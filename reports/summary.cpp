#include "reports/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

std::string standings_text(const Standings& standings, std::span<const Standing> list) {
  Table shown{{"accuracy %", "sd", "kappa", "auc", "subjects", "method", "band", "window", "channels",
               "other", "config"},
              {}};
  for (const Standing& standing : list) {
    const auto mean = [&](const char* column) {
      return fixed(mean_of(standings.by_subject(standing, column)), 3);
    };
    std::string other = standings.other_settings(standing);
    if (!mean("max_kappa").empty())
      other += fmt::format("{}max_kappa={}", other.empty() ? "" : " ", mean("max_kappa"));
    const auto subjects =
        std::ranges::count_if(standing.rows, [](const auto& rows) { return !rows.empty(); });
    shown.rows.push_back(
        {percent(standing.accuracy), percent(deviation_of(standings.by_subject(standing, "accuracy"))),
         mean("kappa"), mean("auc"), fmt::format("{}{}", subjects, standing.complete ? "" : " (incomplete)"),
         standings.name(standing), standings.setting(standing, "band"), standings.setting(standing, "window"),
         standings.cell(standing, "channels"), other, standings.cell(standing, "config")});
  }
  return to_text(shown);
}

std::string ranking_text(const Standings& standings, const std::optional<CorrectedAccuracy>& corrected) {
  constexpr std::size_t kMostShown = 10;
  if (standings.plain.empty()) return "No configuration finished.\n";
  const std::size_t shown = std::min(kMostShown, standings.plain.size());
  std::string text =
      fmt::format("Best {} of {} (mean and sd over subjects)\n{}", shown, standings.plain.size(),
                  standings_text(standings, std::span(standings.plain).first(shown)));
  if (standings.plain.size() > 1) {
    text += fmt::format(
        "  The best of many is optimistic: it was chosen on the same trials that score it.{}\n",
        corrected ? fmt::format(" Corrected for that, expect {}%.", percent(corrected->estimate)) : "");
  }
  if (!standings.nested.empty())
    text += "\nChosen inside each training fold, and so not optimistic\n" +
            standings_text(standings, standings.nested);
  return text;
}

}  // namespace

std::string describe_failures(const Table& table) {
  constexpr std::size_t kMostShown = 8;
  std::map<std::string, std::vector<const Row*>> by_cause;
  const std::size_t status = table.position("status"), message = table.position("message");
  for (const Row& row : table.rows) {
    if (row[status] != "ok") by_cause[row[status] + ": " + row[message]].push_back(&row);
  }
  std::string text;
  std::size_t shown = 0;
  for (const auto& [cause, rows] : by_cause) {
    if (++shown > kMostShown) return text + "\nresults.csv has further causes in its column \"message\".\n";
    const Row& first = *rows.front();
    text += fmt::format("\n{} of {} rows failed, such as {} on {} (config {}) with\n  {}\n", rows.size(),
                        table.rows.size(), first[table.position("method")], first[table.position("subject")],
                        first[table.position("config")], cause);
  }
  return text;
}

std::vector<std::string> warnings_about(const Results& results) {
  std::vector<std::string> warnings;
  const std::size_t simulated = results.table.position("simulated");
  if (std::ranges::any_of(results.table.rows, [&](const Row& row) { return row[simulated] == "true"; }))
    warnings.emplace_back("SIMULATED DATA: these scores say nothing about real EEG.");
  for (const char* key : {"partial", "missing"}) {
    if (results.provenance.contains(key))
      warnings.push_back(fmt::format("PARTIAL RESULTS: {}.", results.provenance.at(key)));
  }
  return warnings;
}

std::string summary_json(const Standings& standings, double chance, const std::vector<Finding>& findings) {
  constexpr int kFormatVersion = 1;
  nlohmann::ordered_json summary{{"format_version", kFormatVersion},
                                 {"score", "accuracy"},
                                 {"chance", chance},
                                 {"winner", nullptr},
                                 {"findings", nlohmann::ordered_json::parse(to_json(findings))}};
  if (!standings.plain.empty()) {
    const Standing& winner = standings.plain.front();
    summary["winner"] = {{"config", standings.cell(winner, "config")},
                         {"method", standings.cell(winner, "method")},
                         {"score", winner.accuracy}};
  }
  return summary.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
}

std::string summarize(const Standings& standings, const std::optional<CorrectedAccuracy>& corrected,
                      double chance) {
  std::string text;
  for (const std::string& warning : warnings_about(standings.results())) text += warning + "\n\n";
  text += ranking_text(standings, corrected);
  if (!std::isnan(chance))
    text += fmt::format("  Chance, the share of the largest class, is {}%.\n", percent(chance));
  for (const auto& [title, table] :
       {std::pair("Dropped trials", dropped_trials(standings.results().table)),
        std::pair("Time per stage (summed over workers)", stage_table(standings.results().stage_times))}) {
    if (!table.rows.empty()) text += fmt::format("\n{}\n{}", title, to_text(table));
  }
  return text;
}

}  // namespace eegsweep::reports
