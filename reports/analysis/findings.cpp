#include "reports/analysis/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

#include "reports/analysis/statistics.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

using datasets::Findings;

void find_lost_rank(const Standings& standings, Findings& findings) {
  std::vector<char> seen(standings.results().table.remarks.size());
  for (const Row& row : standings.results().table.rows) {
    if (std::exchange(seen[row.remark], 1) != 0) continue;
    const auto text = [&](const char* column) { return standings.cell(row, column); };
    if (text("rank").empty() || text("rank") == text("n_channels")) continue;
    // Where subjects train each other, the rank is what they all share, and any of them may have lowered it.
    const bool is_shared = text("scheme") == "cross-subject" || text("scheme") == "cross-dataset";
    findings.warn(
        "lost-rank", is_shared ? "the subjects together" : "subject " + text("subject"),
        fmt::format(
            "the {} channels \"{}\" have rank {}, as after an average reference or ICA, or with a flat, "
            "repeated or bridged channel. "
            "Methods without shrinkage work within the rank, and the column \"rank\" gives it for every row.",
            text("n_channels"), text("channels"), text("rank")));
    return;
  }
}

/// Cross-validation on noise falls a little below chance, so only a fall of four standard errors counts.
void find_below_chance(const Runs& runs, const Standings& standings, Findings& findings) {
  constexpr double kStandardErrors = 4;
  struct Scores {
    const Row* example = nullptr;
    double sum = 0, count = 0;
  };
  std::map<std::array<std::string, 3>, Scores> sessions;
  std::vector<Scores*> by_evaluation(standings.results().table.evaluations.size());
  for (const Row& row : standings.results().table.rows) {
    if (!row.has_scores()) continue;
    Scores*& scores = by_evaluation[row.evaluation];
    if (scores == nullptr)
      scores = &sessions[{standings.cell(row, "dataset"), standings.cell(row, "subject"),
                          standings.cell(row, "session")}];
    if (scores->example == nullptr) scores->example = &row;
    scores->sum += row[Measure::balanced_accuracy];
    ++scores->count;
  }

  for (const auto& [identity, session] : sessions) {
    const double score = session.sum / session.count;
    if (!(score < 0.35)) continue;
    const EvaluationRecord& record = runs.evaluation(*session.example);
    const double chance = 1.0 / std::ssize(record.classes);
    const auto trials =
        static_cast<double>(std::set(record.test_trials.begin(), record.test_trials.end()).size());
    if (score > chance - kStandardErrors * std::sqrt(chance * (1 - chance) / trials)) continue;
    findings.warn(
        "below-chance", fmt::format("subject {}, session {}", identity[1], identity[2]),
        fmt::format("the configurations score {}% on average, far below chance ({}%). Its classes may be "
                    "swapped against the training trials'; check its labels, and its channels' order.",
                    percent(score), percent(chance)));
  }
}

void find_no_gain(const Standings& standings, const ChanceModel& chances, Findings& findings) {
  const Standing& winner = standings.plain.front();
  const auto [level, variance] = chances.of(winner);
  if (!(normal_tail((winner.score - level) / std::sqrt(variance)) >= kAlpha)) return;
  findings.warn(
      "at-chance", "the best configuration",
      fmt::format("its {} of {} is no better than chance allows: always naming the largest class scores {}. "
                  "Check the cues, the window and the channels before you quote it.",
                  standings.format.name(), standings.format.value(winner.score),
                  standings.format.value(level)));
}

}  // namespace

std::string to_json(const std::vector<Finding>& findings) {
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const Finding& finding : findings)
    list.push_back(
        {{"kind", finding.kind}, {"severity", name_of(finding.severity)}, {"message", finding.message}});
  return list.dump(2, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::vector<Finding> stored_findings(const Runs& runs) {
  std::vector<Finding> all;
  std::set<std::string> seen;
  for (const auto& [name, run] : runs.each()) {
    if (!run.provenance.contains("findings")) continue;
    for (const nlohmann::json& entry : nlohmann::json::parse(run.provenance.at("findings"))) {
      if (seen.insert(entry.at("message")).second)
        all.push_back(
            {entry.at("kind"),
             entry.at("severity") == "note" ? datasets::Severity::note : datasets::Severity::warning,
             entry.at("message")});
    }
  }
  return all;
}

std::vector<Finding> findings_in_scores(const Runs& runs, const Standings& standings,
                                        const ChanceModel& chances) {
  Findings findings;
  for (const std::filesystem::path& file : runs.unread())
    findings.warn(
        "unread-search", file.string(),
        "this file of an earlier run cannot be read, so the verdict does not allow for the configurations "
        "that it scored. Restore it, run that grid again, or delete the file.");
  find_lost_rank(standings, findings);
  if (runs.has_details() && !standings.plain.empty()) {
    find_below_chance(runs, standings, findings);
    find_no_gain(standings, chances, findings);
  }
  return findings.list();
}

}  // namespace eegsweep::reports
