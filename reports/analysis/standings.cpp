#include "reports/analysis/standings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

/// Sorts rows into standings by their run, configuration and training size, and within those by subject.
class RowSorter {
 public:
  RowSorter(const ResultTable& table, std::size_t subjects)
      : config_(table.column("config")), session_(table.column("session")), subjects_(subjects) {
    std::map<std::array<std::string_view, 2>, std::uint32_t> variants;
    std::set<std::string> sizes;
    for (std::size_t e = 0; e < table.evaluations.size(); ++e) {
      const std::string size =
          table.evaluations.cell(e, "train_size") + table.evaluations.cell(e, "calibration_size");
      const std::string& kept = *sizes.insert(size == "all" ? "" : size).first;
      variant_of_.push_back(
          variants.try_emplace({table.evaluations.cell(e, "run"), kept}, variants.size()).first->second);
    }
    places_.assign(variants.size(), std::vector<std::uint32_t>(config_.texts().size(), kNone));
  }

  std::size_t standings() const { return standings_.size(); }

  void add(const Row& row, std::size_t subject) {
    std::uint32_t& place = place_of(row);
    if (place == kNone) {
      place = static_cast<std::uint32_t>(standings_.size());
      standings_.push_back({.example = &row, .rows = {}});
    }
    if (row.has_scores()) {
      entries_.emplace_back(place * subjects_ + subject, &row);
    } else {
      standings_[place].complete = false;
    }
  }

  /// Passes over a row of one of the first `present` standings.
  void add_earlier(const Row& row, std::size_t subject, std::size_t present) {
    if (place_of(row) >= present) add(row, subject);
    first_earlier_cell_ = present * subjects_;
  }

  /// The standings point into `storage`.
  std::vector<Standing> take(std::vector<const Row*>& storage) {
    // A counting sort, by which each cell's rows keep their order.
    std::vector<std::uint32_t> ends(standings_.size() * subjects_ + 1);
    for (const auto& [cell, row] : entries_) ++ends[cell + 1];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    storage.resize(entries_.size());
    for (const auto& [cell, row] : std::exchange(entries_, {})) storage[ends[cell]++] = row;

    std::size_t cell = 0;
    for (Standing& standing : standings_) {
      standing.rows.reserve(subjects_);
      for (std::size_t s = 0; s < subjects_; ++s, ++cell) {
        const std::uint32_t first = cell > 0 ? ends[cell - 1] : 0;
        const std::span<const Row*> rows = std::span(storage).subspan(first, ends[cell] - first);
        standing.rows.emplace_back(cell < first_earlier_cell_ ? rows : one_for_each_session(rows));
      }
    }
    return std::move(standings_);
  }

 private:
  static constexpr std::uint32_t kNone = -1;

  std::uint32_t& place_of(const Row& row) { return places_[variant_of_[row.evaluation]][config_.code(row)]; }

  /// Several earlier runs may have scored a configuration.
  std::span<const Row*> one_for_each_session(std::span<const Row*> rows) const {
    const auto session = [&](const Row* row) { return session_.code(*row); };
    if (rows.size() > 1) std::ranges::stable_sort(rows, {}, session);
    return rows.first(rows.size() - std::ranges::unique(rows, {}, session).size());
  }

  ResultTable::TextColumn config_, session_;
  std::size_t subjects_;
  /// For each evaluation, a number for its run and training size.
  std::vector<std::uint32_t> variant_of_;
  /// By that number and the code of a configuration, its place in `standings_`.
  std::vector<std::vector<std::uint32_t>> places_;
  std::vector<Standing> standings_;
  /// Each good row, after its cell: its standing's place times the number of subjects, plus its subject.
  std::vector<std::pair<std::size_t, const Row*>> entries_;
  std::size_t first_earlier_cell_ = -1;
};

}  // namespace

Interval95 Standing::interval() const {
  std::vector<double> known = scores;
  std::erase_if(known, [](double value) { return std::isnan(value); });
  return confidence_interval(known);
}

std::vector<double> Standing::by_subject(Measure measure) const {
  std::vector<double> means;
  means.reserve(rows.size());
  std::vector<double> values;
  for (const std::span<const Row* const> sessions : rows) {
    values.clear();
    for (const Row* row : sessions) values.push_back((*row)[measure]);
    means.push_back(mean_of(values));
  }
  return means;
}

Standings::Standings(const Results& results, std::span<const Row> earlier_rows)
    : format{ScoreKind::accuracy}, results_(results) {
  if (results.provenance.contains("score"))
    format.kind = score_named(results.provenance.at("score")).value_or(format.kind);
  const std::vector<std::size_t> subject_of = find_subjects();

  RowSorter sorter(results.table, subjects.size());
  for (const Row& row : results.table.rows) sorter.add(row, subject_of[row.evaluation]);
  const std::size_t present = sorter.standings();
  for (const Row& row : earlier_rows) {
    if (subject_of[row.evaluation] < subjects.size())
      sorter.add_earlier(row, subject_of[row.evaluation], present);
  }

  rank(sorter.take(good_rows_), present);
  find_swept();
}

/// Returns each evaluation's place among the subjects, or their number if it has none.
std::vector<std::size_t> Standings::find_subjects() {
  const CodedTable& evaluations = results_.table.evaluations;
  const auto subject_of = [&](std::size_t e) {
    return Subject{evaluations.cell(e, "dataset"), evaluations.cell(e, "subject")};
  };
  std::vector<char> has_rows(evaluations.size());
  for (const Row& row : results_.table.rows) has_rows[row.evaluation] = 1;
  std::set<Subject> distinct;
  for (std::size_t e = 0; e < evaluations.size(); ++e) {
    if (has_rows[e] != 0) distinct.insert(subject_of(e));
  }
  subjects.assign(distinct.begin(), distinct.end());

  std::vector<std::size_t> places(evaluations.size(), subjects.size());
  for (std::size_t e = 0; e < evaluations.size(); ++e) {
    const Subject subject = subject_of(e);
    if (distinct.contains(subject))
      places[e] = std::ranges::lower_bound(subjects, subject) - subjects.begin();
  }
  return places;
}

/// The first `present` of them are not earlier ones.
void Standings::rank(std::vector<Standing> all, std::size_t present) {
  const ResultTable::TextColumn run = results_.table.column("run"), config = results_.table.column("config");
  std::vector<std::pair<std::uint32_t, std::uint32_t>> configurations;
  for (std::size_t k = 0; k < all.size(); ++k) {
    Standing& standing = all[k];
    standing.scores = standing.by_subject(measure_of(format.kind));
    standing.score = mean_of(standing.scores);
    const bool is_nested = cell(standing, "method").starts_with(kNestedPrefix);
    if (std::isnan(standing.score) || (is_nested && k >= present)) continue;

    if (!is_nested) configurations.emplace_back(run.code(*standing.example), config.code(*standing.example));
    if (k >= present) {
      earlier.push_back(std::move(standing));
      continue;
    }
    if (std::ranges::any_of(standing.rows, &std::span<const Row* const>::empty)) standing.complete = false;
    (is_nested ? nested : plain).push_back(std::move(standing));
  }

  std::ranges::sort(configurations);
  searched = configurations.size() - std::ranges::unique(configurations).size();
  for (std::vector<Standing>* list : {&plain, &nested})
    std::ranges::sort(*list, {}, [](const Standing& s) {
      return std::tuple(!s.complete, -std::round(s.score * 1e12), s.example);
    });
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

Table dropped_trials(const ResultTable& results) {
  const auto dropped = [&](const Row& row) { return number_in(results.text(row, "n_dropped")); };
  std::vector<char> seen(results.evaluations.size());
  std::map<std::array<std::string, 3>, const Row*> worst;
  for (const Row& row : results.rows) {
    if (std::exchange(seen[row.evaluation], 1) != 0 || dropped(row) == 0) continue;
    const Row*& known =
        worst[{results.text(row, "dataset"), results.text(row, "subject"), results.text(row, "session")}];
    if (known == nullptr || dropped(row) > dropped(*known)) known = &row;
  }

  Table table{{"data set", "subject", "session", "kept", "dropped", "why"}, {}};
  for (const auto& [identity, row] : worst)
    table.rows.push_back({identity[0], identity[1], identity[2], results.text(*row, "n_trials"),
                          results.text(*row, "n_dropped"), results.text(*row, "dropped")});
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
