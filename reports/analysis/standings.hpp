#pragma once

#include <set>

#include "reports/analysis/score_format.hpp"
#include "reports/analysis/statistics.hpp"
#include "reports/store/results.hpp"

namespace eegsweep::reports {

struct Subject {
  std::string dataset, name;

  auto operator<=>(const Subject&) const = default;
};

/// One configuration, at one training size, over all its subjects.
struct Standing {
  const Row* example = nullptr;
  /// The good rows of each of `Standings::subjects`, so that a subject with more sessions does not weigh
  /// more.
  std::vector<std::span<const Row* const>> rows;
  /// Whether it has every subject, and failed nowhere.
  bool complete = true;
  /// The sweep's score for each subject, NaN for one without a good row; and their mean.
  std::vector<double> scores = {};
  double score = 0;

  /// NaN for a subject without a good row.
  std::vector<double> by_subject(Measure measure) const;
  /// Of `score`. It does not allow for choosing the configuration by its score.
  Interval95 interval() const;
};

/// The configurations of a results table, which must outlive this, from the best to the worst.
class Standings {
 public:
  /// `earlier_rows` are those of `Runs`.
  explicit Standings(const Results& results, std::span<const Row> earlier_rows = {});
  Standings(const Standings&) = delete;
  Standings& operator=(const Standings&) = delete;

  const Results& results() const { return results_; }
  /// Of a column of text. It is empty if the table lacks that.
  const std::string& cell(const Row& row, std::string_view column) const {
    return results_.table.text(row, column);
  }
  const std::string& cell(const Standing& standing, std::string_view column) const {
    return cell(*standing.example, column);
  }

  /// The method, and its run where that tells it from another.
  std::string name(const Standing& standing) const;
  /// A parameter's value, or for "band" and "window" their range.
  std::string setting(const Standing& standing, const std::string& key) const;
  /// The keys that take several values within the standing's method.
  const std::vector<std::string>& swept(const Standing& standing) const { return swept_.at(name(standing)); }
  /// Their values, as "pairs=2".
  std::vector<std::string> swept_settings(const Standing& standing) const;

  /// The same in one text, less the band, window and channels.
  std::string other_settings(const Standing& standing) const;

  /// The same with the method: "csp with pairs=2".
  std::string description(const Standing& standing) const;

  /// Of the provenance's "score", and accuracy if there is none.
  ScoreFormat format;
  std::vector<Subject> subjects;
  /// Those that failed somewhere come last. Nested choices stand apart.
  std::vector<Standing> plain, nested;
  /// The configurations that only earlier runs scored, on some or all of the subjects.
  std::vector<Standing> earlier;
  /// How many configurations `plain` and `earlier` have, whatever the training sizes.
  std::size_t searched = 0;
  /// The best of `plain` for each name, in order.
  std::vector<const Standing*> leaders;

 private:
  std::vector<std::size_t> find_subjects();
  void rank(std::vector<Standing> all, std::size_t present);
  void find_swept();

  const Results& results_;
  /// What `Standing::rows` point into.
  std::vector<const Row*> good_rows_;
  std::map<std::string, std::vector<std::string>> swept_;
};

/// For each session that lost trials, the row that lost the most.
Table dropped_trials(const ResultTable& results);
/// Each stage's seconds and share.
Table stage_table(const std::vector<StageTime>& times);

}  // namespace eegsweep::reports
