#include "reports/analysis/chance.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "reports/analysis/statistics.hpp"

namespace eegsweep::reports {
namespace {

std::vector<double> counts_by_class(const EvaluationRecord& record, std::span<const int> trials) {
  std::vector<double> counts(record.classes.size());
  for (const int trial : trials) ++counts.at(record.labels.at(trial));
  return counts;
}

/// Of one fold's score under guessing; NaN where the score is undefined.
double fold_variance(ScoreKind kind, std::vector<double> counts, double level) {
  std::erase(counts, 0);
  const double trials = std::accumulate(counts.begin(), counts.end(), 0.0), classes = std::ssize(counts);
  if (kind == ScoreKind::accuracy) return level * (1 - level) / trials;
  double sum = 0;
  for (const double count : counts) {
    if (kind == ScoreKind::balanced_accuracy) sum += level * (1 - level) / count / (classes * classes);
    // Mann and Whitney's, for each class against the rest.
    if (kind == ScoreKind::auc) sum += (trials + 1) / (12 * count * (trials - count)) / classes;
    // The agreement of two guessers.
    if (kind == ScoreKind::kappa) sum += std::pow(count / trials, 2);
  }
  if (kind == ScoreKind::balanced_accuracy) return sum;
  if (classes < 2) return NAN;
  return kind == ScoreKind::auc ? sum : std::min(1.0, sum / (1 - sum)) / trials;
}

/// How many tests one independent trial stands for: its repeats, times the size of its group (Kish 1965).
double design_effect(const EvaluationRecord& record) {
  std::map<int, double> tests;
  for (const int trial : record.test_trials)
    ++tests[record.trial_groups.empty() ? trial : record.trial_groups[trial]];
  double squares = 0;
  for (const auto& [group, count] : tests) squares += count * count;
  return squares / std::ssize(record.test_trials);
}

}  // namespace

std::vector<int> scored_folds(const Standings& standings, const Row& row, const EvaluationRecord& record) {
  return standings.cell(row, "scheme") == "online" ? std::vector{0, record.test_offsets.back()}
                                                   : record.test_offsets;
}

Chance ChanceModel::of(const Row& row) const {
  if (!runs_.has_details()) return {NAN, NAN};
  const std::scoped_lock lock(mutex_);
  const auto [entry, is_new] = known_.try_emplace(row.evaluation);
  if (!is_new) return entry->second;
  const EvaluationRecord& record = runs_.evaluation(row);
  const ScoreKind kind = standings_.format.kind;
  const double level =
      kind == ScoreKind::accuracy
          ? std::ranges::max(counts_by_class(record, record.test_trials)) / std::ssize(record.test_trials)
      : kind == ScoreKind::balanced_accuracy ? 1.0 / std::ssize(record.classes)
      : kind == ScoreKind::auc               ? 0.5
                                             : 0;
  const std::vector<int> offsets = scored_folds(standings_, row, record);
  std::vector<double> variances;
  for (std::size_t fold = 0; fold + 1 < offsets.size(); ++fold) {
    const auto tested =
        std::span(record.test_trials).subspan(offsets[fold], offsets[fold + 1] - offsets[fold]);
    if (const double variance = fold_variance(kind, counts_by_class(record, tested), level);
        !std::isnan(variance))
      variances.push_back(variance);
  }
  return entry->second = {level, design_effect(record) * mean_of(variances) / std::ssize(variances)};
}

Chance ChanceModel::of(const Standing& standing) const {
  Chance sum{0, 0};
  double subjects = 0;
  for (const std::span<const Row* const> sessions : standing.rows) {
    subjects += sessions.empty() ? 0 : 1;
    for (const Row* row : sessions) {
      const Chance own = of(*row);
      sum.level += own.level / std::ssize(sessions);
      sum.variance += own.variance / std::pow(sessions.size(), 2);
    }
  }
  return {sum.level / subjects, sum.variance / (subjects * subjects)};
}

double ChanceModel::threshold(const Row& row) const {
  constexpr double kOneSidedQuantile = 1.645;
  const Chance chance = of(row);
  if (standings_.format.kind != ScoreKind::accuracy)
    return chance.level + kOneSidedQuantile * std::sqrt(chance.variance);
  const EvaluationRecord& record = runs_.evaluation(row);
  return chance_threshold(
      static_cast<int>(std::lround(std::ssize(record.test_trials) / design_effect(record))), chance.level);
}

}  // namespace eegsweep::reports
