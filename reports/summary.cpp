#include "reports/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "reports/scores.hpp"

namespace eegsweep::reports {
namespace {

using Row = std::vector<std::string>;

/// One configuration over all its subjects.
struct Standing {
  const Row* example = nullptr;
  /// Each subject's rows, so that a subject with more sessions does not weigh more.
  std::map<std::pair<std::string, std::string>, std::vector<const Row*>> subjects;
  bool complete = true;

  std::vector<double> by_subject(std::size_t column) const {
    std::vector<double> means;
    for (const auto& [subject, rows] : subjects) {
      std::vector<double> values;
      for (const Row* row : rows) values.push_back(number_in((*row)[column]));
      means.push_back(mean_of(values));
    }
    return means;
  }
};

std::vector<Standing> ranked_standings(const Table& table) {
  const std::size_t config = table.position("config"), status = table.position("status");
  const std::size_t dataset = table.position("dataset"), subject = table.position("subject");
  const std::size_t size = table.has("train_size") ? table.position("train_size") : config;
  std::map<std::pair<std::string, std::string>, Standing> by_config;
  for (const Row& row : table.rows) {
    Standing& standing = by_config[{row[config], row[size]}];
    if (standing.example == nullptr) standing.example = &row;
    standing.complete = standing.complete && row[status] == "ok";
    if (row[status] == "ok") standing.subjects[{row[dataset], row[subject]}].push_back(&row);
  }
  std::map<std::tuple<bool, double, const Row*>, Standing> ranked;
  for (const auto& [key, standing] : by_config) {
    if (standing.subjects.empty()) continue;
    ranked[{!standing.complete, -mean_of(standing.by_subject(table.position("accuracy"))),
            standing.example}] = standing;
  }
  std::vector<Standing> standings;
  standings.reserve(ranked.size());
  for (auto& [key, standing] : ranked) standings.push_back(std::move(standing));
  return standings;
}

/// The parameters that take several values within one method, and so tell its rows apart.
std::set<std::string> swept_parameters(const Results& results) {
  const Table& table = results.table;
  const std::size_t method = table.position("method");
  std::set<std::string> swept{"train_size"};
  for (const std::string& parameter : results.parameter_columns) {
    const std::size_t column = table.position(parameter);
    std::map<std::string, std::string> first_values;
    for (const Row& row : table.rows) {
      if (row[column].empty()) continue;
      if (first_values.try_emplace(row[method], row[column]).first->second != row[column])
        swept.insert(parameter);
    }
  }
  return swept;
}

std::string percent(double fraction) {
  return std::isnan(fraction) ? "" : fmt::format("{:.1f}", 100 * fraction);
}
std::string fixed(double value) { return std::isnan(value) ? "" : fmt::format("{:.3f}", value); }

std::string standings_text(const Results& results, std::span<const Standing> standings) {
  const Table& table = results.table;
  const std::set<std::string> swept = swept_parameters(results);
  Table shown{{"accuracy %", "sd", "kappa", "auc", "subjects", "method", "band Hz", "window s", "channels",
               "other", "config"},
              {}};
  for (const Standing& standing : standings) {
    const auto text = [&](const std::string& column) {
      return table.has(column) ? (*standing.example)[table.position(column)] : "";
    };
    const auto span = [&](const char* low, const char* high) {
      return text(low).empty() ? "" : text(low) + " to " + text(high);
    };
    std::vector<std::string> other;
    for (const std::string& parameter : swept) {
      if (!text(parameter).empty()) other.push_back(parameter + "=" + text(parameter));
    }
    if (table.has("max_kappa"))
      other.push_back("max_kappa=" + fixed(mean_of(standing.by_subject(table.position("max_kappa")))));
    const std::vector<double> accuracies = standing.by_subject(table.position("accuracy"));
    shown.rows.push_back({percent(mean_of(accuracies)), percent(deviation_of(accuracies)),
                          fixed(mean_of(standing.by_subject(table.position("kappa")))),
                          fixed(mean_of(standing.by_subject(table.position("auc")))),
                          std::to_string(accuracies.size()) + (standing.complete ? "" : " (some failed)"),
                          text("method"), span("band_low", "band_high"), span("window_start", "window_end"),
                          text("channels"), fmt::format("{}", fmt::join(other, " ")), text("config")});
  }
  return to_text(shown);
}

std::string ranking(const Results& results, std::size_t best) {
  std::vector<Standing> plain, nested;
  for (Standing& standing : ranked_standings(results.table))
    ((*standing.example)[results.table.position("method")].starts_with(kNestedPrefix) ? nested : plain)
        .push_back(std::move(standing));
  if (plain.empty()) return "No configuration finished.\n";
  const std::size_t shown = std::min(best, plain.size());
  std::string text = fmt::format("Best {} of {} (mean and sd over subjects)\n{}", shown, plain.size(),
                                 standings_text(results, std::span(plain).first(shown)));
  if (plain.size() > 1)
    text += "  The best of many is optimistic: it was chosen on the same trials that score it.\n";
  if (!nested.empty())
    text += "\nChosen inside each training fold, and so not optimistic\n" + standings_text(results, nested);
  return text;
}

/// For each session that lost trials, the row that lost the most.
std::string dropped_trials(const Table& table) {
  const std::size_t count = table.position("n_dropped");
  std::map<std::vector<std::string>, const Row*> worst;
  for (const Row& row : table.rows) {
    if (row[count] == "0") continue;
    const Row*& known = worst[{row[table.position("dataset")], row[table.position("subject")],
                               row[table.position("session")]}];
    if (known == nullptr || number_in(row[count]) > number_in((*known)[count])) known = &row;
  }
  Table shown{{"data set", "subject", "session", "kept", "dropped", "why"}, {}};
  for (const auto& [identity, row] : worst)
    shown.rows.push_back({identity[0], identity[1], identity[2], (*row)[table.position("n_trials")],
                          (*row)[count], (*row)[table.position("dropped")]});
  return worst.empty() ? "" : "\nDropped trials\n" + to_text(shown);
}

std::string timings(const std::vector<StageTime>& times) {
  if (times.empty()) return "";
  double total = 0;
  for (const StageTime& time : times) total += time.seconds;
  Table shown{{"stage", "seconds", "share %"}, {}};
  for (const StageTime& time : times) {
    if (time.seconds > 0)
      shown.rows.push_back({time.stage, fixed(time.seconds), percent(time.seconds / total)});
  }
  return "\nTime per stage (summed over workers)\n" + to_text(shown);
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

std::string summarize(const Results& results, std::size_t best) {
  const std::size_t simulated = results.table.position("simulated");
  const bool any_simulated =
      std::ranges::any_of(results.table.rows, [&](const Row& row) { return row[simulated] == "true"; });
  return std::string(any_simulated ? "SIMULATED DATA: these scores say nothing about real EEG.\n\n" : "") +
         (results.provenance.contains("partial")
              ? "PARTIAL RESULTS: " + results.provenance.at("partial") + ".\n\n"
              : "") +
         ranking(results, best) + dropped_trials(results.table) + timings(results.stage_times);
}

}  // namespace eegsweep::reports
