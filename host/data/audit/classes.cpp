// How the classes are spread over trials, runs and time.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "host/data/audit/audit.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::host {
namespace {

/// A chance arrangement lies this many standard deviations out in about one session of 300,000.
constexpr double kDeviations = 4.5;

/// The classes of some trials, run by run and in order. Trials that overlap count as one, as long as their
/// class stays the same.
using RunLabels = std::vector<std::vector<int>>;

RunLabels labels_by_run(const TrialSet& trials, kernels::Range range) {
  std::map<std::pair<int, int>, std::vector<int>> runs;
  for (int k = static_cast<int>(range.first); k < range.first + range.count; ++k) {
    if (k > range.first && trials.overlaps.cluster_of(k) == trials.overlaps.cluster_of(k - 1) &&
        trials.labels[k] == trials.labels[k - 1])
      continue;
    runs[{trials.observations[k].session, trials.runs[k]}].push_back(trials.labels[k]);
  }
  RunLabels labels;
  for (auto& [run, own] : runs) labels.push_back(std::move(own));
  return labels;
}

std::vector<double> class_counts(std::span<const int> labels, int classes) {
  std::vector<double> counts(classes);
  for (const int label : labels) ++counts[label];
  return counts;
}

/// The share of the trials whose class is their run's commonest, if that halves the errors of guessing
/// (Goodman & Kruskal's lambda) and Pearson's chi-square is far from chance.
std::optional<double> told_by_run(const RunLabels& runs, int classes) {
  std::vector<int> all;
  for (const std::vector<int>& run : runs) all.insert(all.end(), run.begin(), run.end());
  const std::vector<double> totals = class_counts(all, classes);
  const auto trials = static_cast<double>(all.size());
  double told = 0, chi_square = 0;
  for (const std::vector<int>& run : runs) {
    const std::vector<double> counts = class_counts(run, classes);
    told += std::ranges::max(counts);
    for (int c = 0; c < classes; ++c) {
      const double expected = totals[c] * std::ssize(run) / trials;
      if (expected > 0) chi_square += std::pow(counts[c] - expected, 2) / expected;
    }
  }
  const double freedom = (std::ssize(runs) - 1.0) * (classes - 1), largest = std::ranges::max(totals);
  const bool is_strong = told > largest && told - largest >= 0.5 * (trials - largest);
  return is_strong && chi_square > freedom + kDeviations * std::sqrt(2 * freedom) + 8
             ? std::optional(told / trials)
             : std::nullopt;
}

/// Whether the class changes far less often than in a shuffled order, as in Wald and Wolfowitz's test of
/// runs.
bool comes_in_blocks(const RunLabels& runs, int classes) {
  double changes = 0, expected = 0, variance = 0;
  for (const std::vector<int>& run : runs) {
    const auto size = static_cast<double>(run.size());
    double same = 0;
    for (const double count : class_counts(run, classes))
      same += size > 1 ? count * (count - 1) / (size * (size - 1)) : 0;
    for (std::size_t k = 1; k < run.size(); ++k) changes += run[k] != run[k - 1] ? 1 : 0;
    expected += (size - 1) * (1 - same);
    variance += (size - 1) * (1 - same) * std::min(same, 1 - same);
  }
  return changes < 0.5 * expected && changes < expected - kDeviations * std::sqrt(variance);
}

void find_confounds(const TrialSet& trials, kernels::Range range, const std::string& name,
                    const Settings& scheme, Findings& findings) {
  const int classes = static_cast<int>(trials.cohort->classes().size());
  const RunLabels runs = labels_by_run(trials, range);
  // A model that is tested on other runs cannot gain by recognising one.
  const datasets::Severity severity = scheme.has("split") && !scheme.is("split", "by-run")
                                          ? datasets::Severity::warning
                                          : datasets::Severity::note;
  if (const auto share = told_by_run(runs, classes)) {
    findings.add(
        name,
        {"class-by-run", severity,
         fmt::format("class and run are confounded: the run or session alone gives the class of {:.0f}% of "
                     "the trials, so a model may score by recognising the recording.{}",
                     100 * *share,
                     severity == datasets::Severity::note ? ""
                     : std::ssize(runs) >= 2 * classes
                         ? " Test on whole runs, with split = \"by-run\" and no folds or repeats."
                         : " Record runs that mix the classes; no split of these can tell the two apart.")});
  } else if (comes_in_blocks(runs, classes)) {
    findings.add(name, {"class-by-time", severity,
                        "class and time are confounded: the classes come in long blocks, so a model may "
                        "score by slow drift. If the trials were sorted by class afterwards, put them back "
                        "in the order of recording; if not, test on another session."});
  }
}

void mention_uneven(const TrialSet& trials, std::size_t session, bool recentred, Findings& findings) {
  const auto [first, count] = trials.ranges[session];
  if (!reports::are_uneven(std::span(trials.labels).subspan(first, count))) return;
  std::vector<double> counts = class_counts(std::span(trials.labels).subspan(first, count),
                                            static_cast<int>(trials.cohort->classes().size()));
  std::erase(counts, 0);
  findings.warn(
      "uneven-classes", trials.cohort->sessions()[session].name(),
      fmt::format(
          "its classes have {} trials, so always naming the largest scores {:.0f}%. Judge by "
          "balanced_accuracy, as the report does unless score says otherwise, and try class_weight = "
          "\"balanced\".{}",
          fmt::join(counts, ", "), 100 * std::ranges::max(counts) / count,
          recentred ? " Its recentring rests on few trials of the smallest class; raise calibration." : ""));
}

}  // namespace

void audit_classes(const TrialSet& trials, const EvaluationSpec& evaluation, Findings& findings) {
  const std::vector<Session>& sessions = trials.cohort->sessions();
  const bool pooled = evaluation.settings.has("split");
  if (pooled)
    find_confounds(trials, {0, std::ssize(trials.labels)}, sessions.front().name(), evaluation.settings,
                   findings);
  for (std::size_t s = 0; s < sessions.size(); ++s) {
    if (!pooled) find_confounds(trials, trials.ranges[s], sessions[s].name(), evaluation.settings, findings);
    mention_uneven(trials, s, evaluation.recenter(), findings);
  }
}

}  // namespace eegsweep::host
