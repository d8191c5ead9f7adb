#pragma once

#include "reports/analysis/chance.hpp"
#include "reports/analysis/contest.hpp"
#include "reports/analysis/statistics.hpp"

namespace eegsweep::reports {

/// What choosing by this search should score: on a new subject, or with one subject on its new trials.
struct Expectation {
  double score = NAN;
  Interval95 range = {NAN, NAN};
  bool is_nested = false;
};

/// Whether the winner beats chance. The null hypothesis is that no configuration does, on any subject.
struct ChanceTest {
  double p = NAN;
  /// If there are none, `p` comes from a bound on the scores' variance.
  int permutations = 0;
  /// The shuffles of each subject that those combine, or zero if each was a shuffle of all subjects.
  int combined_shuffles = 0;
};

/// The winner's method against another, each tuned without the scores that judge it.
struct Comparison {
  /// The other's best configuration.
  const Standing* rival;
  double difference = NAN;
  /// It allows for every pair of methods.
  double p = NAN;
};

enum class ComparisonRoute : std::uint8_t { trials, corrected_t, sign_flips };

/// Whether a configuration for each subject beats one for all.
struct Tuning {
  /// For each of the contest's subjects; empty if there is no choice to make.
  std::vector<double> own = {}, shared = {};
  /// Otherwise `own` errs on the low side.
  bool is_nested = false;
  double gain = NAN, p = NAN;
  Interval95 range = {NAN, NAN};
};

/// What the report's opening claims. Each claim allows for the whole search, and is NaN where the results
/// cannot support it. docs/statistics.md derives them, and gives their measured error rates.
struct Verdict {
  std::size_t subjects = 0, candidates = 0;
  double chance = NAN;
  Expectation expected = {};
  ChanceTest above_chance = {};
  /// One for each of `Standings::leaders` but the first.
  std::vector<Comparison> comparisons = {};
  ComparisonRoute route = ComparisonRoute::trials;
  bool compares_nested_rows = false;
  /// For each of the leaders and each of `Standings::subjects`, the score that the comparisons rest on.
  std::vector<std::vector<double>> method_scores = {};
  Tuning tuning = {};
};

inline bool is_significant(double p) { return p < kAlpha; }

/// It reads every prediction once. An interrupted run has no verdict.
Verdict verdict_of(const Runs& runs, const Standings& standings, const ChanceModel& chances);

}  // namespace eegsweep::reports
