#include "reports/analysis/standings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "reports/store/scores.hpp"

namespace eegsweep::reports {

Interval95 Standing::interval() const {
  std::vector<double> known = scores;
  std::erase_if(known, [](double value) { return std::isnan(value); });
  return confidence_interval(known);
}

Standings::Standings(const Results& results) : format{ScoreKind::accuracy}, results_(results) {
  if (results.provenance.contains("score"))
    format.kind = score_named(results.provenance.at("score")).value_or(format.kind);
  for (const std::string& column : results.table.columns) columns_.emplace(column, columns_.size());
  std::map<Subject, std::size_t> places;

  for (const Row& row : results.table.rows) {
    places[{cell(row, "dataset"), cell(row, "subject")}];
  }
  for (auto& [subject, place] : places) {
    place = subjects.size();
    subjects.push_back(subject);
  }
  std::map<std::array<std::string_view, 4>, Standing> by_config;
  for (const Row& row : results.table.rows) {
    Standing& standing = by_config[{cell(row, "run"), cell(row, "config"), cell(row, "train_size"),
                                    cell(row, "calibration_size")}];
    if (standing.example == nullptr) standing = {&row, std::vector<std::vector<const Row*>>(subjects.size())};
    if (cell(row, "status") == "ok") {
      standing.rows[places.at({cell(row, "dataset"), cell(row, "subject")})].push_back(&row);
    } else {
      standing.complete = false;
    }
  }
  for (auto& [key, standing] : by_config) {
    standing.scores = by_subject(standing, name_of(format.kind));
    standing.score = mean_of(standing.scores);
    standing.complete =
        standing.complete && std::ranges::none_of(standing.rows, &std::vector<const Row*>::empty);
    if (!std::isnan(standing.score))
      (cell(standing, "method").starts_with(kNestedPrefix) ? nested : plain).push_back(std::move(standing));
  }
  for (std::vector<Standing>* list : {&plain, &nested})
    std::ranges::sort(*list, {}, [](const Standing& s) {
      return std::tuple(!s.complete, -std::round(s.score * 1e12), s.example);
    });
  find_swept();
}

void Standings::find_swept() {
  std::vector<std::string> keys{"band", "window", "channels", "train_size", "calibration_size"};
  keys.insert(keys.end(), results_.parameter_columns.begin(), results_.parameter_columns.end());
  std::map<std::string, std::map<std::string, std::set<std::string>>> values;
  for (const std::vector<Standing>* list : {&plain, &nested}) {
    for (const Standing& standing : *list) {
      const auto [entry, is_new] = values.try_emplace(name(standing));
      if (is_new && list == &plain) leaders.push_back(&standing);
      for (const std::string& key : keys) {
        if (const std::string value = setting(standing, key); !value.empty())
          entry->second[key].insert(value);
      }
    }
  }
  for (auto& [method, by_key] : values)
    std::ranges::copy_if(keys, std::back_inserter(swept_[method]),
                         [&own = by_key](const std::string& key) { return own[key].size() > 1; });
}

const std::string& Standings::cell(const Row& row, std::string_view column) const {
  static const std::string empty;
  const auto found = columns_.find(column);
  return found == columns_.end() ? empty : row[found->second];
}

std::vector<double> Standings::by_subject(const Standing& standing, std::string_view column) const {
  std::vector<double> means, values;
  for (const std::vector<const Row*>& rows : standing.rows) {
    values.clear();
    for (const Row* row : rows) values.push_back(number_in(cell(*row, column)));
    means.push_back(mean_of(values));
  }
  return means;
}

std::string Standings::name(const Standing& standing) const {
  const std::string& run = cell(standing, "run");
  return run.empty() ? cell(standing, "method") : fmt::format("{} ({})", cell(standing, "method"), run);
}

std::string Standings::setting(const Standing& standing, const std::string& key) const {
  if (key != "band" && key != "window") return cell(standing, key);
  const std::string &low = cell(standing, key == "band" ? "band_low" : "window_start"),
                    &high = cell(standing, key == "band" ? "band_high" : "window_end");
  return low.empty() ? "" : fmt::format("{} to {} {}", low, high, key == "band" ? "Hz" : "s");
}

std::vector<std::string> Standings::swept_settings(const Standing& standing) const {
  std::vector<std::string> settings;
  for (const std::string& key : swept(standing)) {
    if (const std::string value = setting(standing, key); !value.empty())
      settings.push_back(fmt::format("{}={}", key, value));
  }
  return settings;
}

std::string Standings::other_settings(const Standing& standing) const {
  std::vector<std::string> settings = swept_settings(standing);
  std::erase_if(settings, [](const std::string& text) {
    return text.starts_with("band=") || text.starts_with("window=") || text.starts_with("channels=");
  });
  return fmt::format("{}", fmt::join(settings, " "));
}

std::string Standings::description(const Standing& standing) const {
  const std::vector<std::string> settings = swept_settings(standing);
  return name(standing) + (settings.empty() ? "" : fmt::format(" with {}", fmt::join(settings, ", ")));
}

Table dropped_trials(const Table& results) {
  const std::size_t count = results.position("n_dropped");
  std::map<Row, const Row*> worst;
  for (const Row& row : results.rows) {
    if (row[count] == "0") continue;
    const Row*& known = worst[{row[results.position("dataset")], row[results.position("subject")],
                               row[results.position("session")]}];
    if (known == nullptr || number_in(row[count]) > number_in((*known)[count])) known = &row;
  }
  Table table{{"data set", "subject", "session", "kept", "dropped", "why"}, {}};
  for (const auto& [identity, row] : worst)
    table.rows.push_back({identity[0], identity[1], identity[2], (*row)[results.position("n_trials")],
                          (*row)[count], (*row)[results.position("dropped")]});
  return table;
}

Table stage_table(const std::vector<StageTime>& times) {
  double total = 0;
  for (const StageTime& time : times) total += time.seconds;
  Table table{{"stage", "seconds", "share %"}, {}};
  for (const StageTime& time : times) {
    if (time.seconds > 0)
      table.rows.push_back({time.stage, fixed(time.seconds, 3), percent(time.seconds / total)});
  }
  return table;
}

}  // namespace eegsweep::reports
