// A score is a plain mean over folds, and then over sessions, so a scrap counts as much as a whole.

#include <fmt/format.h>

#include <algorithm>

#include "datasets/median.hpp"
#include "host/data/audit/audit.hpp"

namespace eegsweep::host {
namespace {

bool is_scrap(double trials, double usual) { return 4 * trials <= usual; }

void find_short_runs(const TrialSet& trials, Findings& findings) {
  for (std::size_t s = 0; s < trials.ranges.size(); ++s) {
    std::map<int, std::vector<int>> runs;
    for (const int k : kernels::sequence(trials.ranges[s].count, trials.ranges[s].first))
      runs[trials.runs[k]].push_back(k);
    std::vector<double> sizes;
    sizes.reserve(runs.size());
    for (const auto& [run, members] : runs) sizes.push_back(static_cast<double>(members.size()));
    const double usual = datasets::median_of(sizes);

    for (const auto& [run, members] : runs) {
      if (!is_scrap(static_cast<double>(members.size()), usual)) continue;
      const int recording = trials.observations[members.front()].recording;
      findings.warn("few-trials", trials.cohort->sessions()[s].recordings[recording].name,
                    fmt::format("a run of {} is a fold of its own, and counts as much as one of {}. Leave it "
                                "out, or use another split.",
                                datasets::counted(std::ssize(members), "trial"), usual));
    }
  }
}

void find_short_sessions(const std::vector<const TrialSet*>& trial_sets, Findings& findings) {
  std::map<std::string, std::vector<double>> sizes_by_dataset;
  for (const TrialSet* trials : trial_sets) {
    for (std::size_t s = 0; s < trials->ranges.size(); ++s)
      sizes_by_dataset[trials->cohort->sessions()[s].identity.dataset].push_back(
          static_cast<double>(trials->ranges[s].count));
  }
  std::map<std::string, double> usual;
  for (const auto& [dataset, sizes] : sizes_by_dataset) usual[dataset] = datasets::median_of(sizes);

  // A longer session is measured well enough, however long the others are.
  constexpr kernels::Index kEnoughTrials = 40;
  for (const TrialSet* trials : trial_sets) {
    for (std::size_t s = 0; s < trials->ranges.size(); ++s) {
      const Session& session = trials->cohort->sessions()[s];
      const kernels::Index count = trials->ranges[s].count;
      if (count >= kEnoughTrials || !is_scrap(static_cast<double>(count), usual[session.identity.dataset]))
        continue;
      findings.warn(
          "few-trials", session.name(),
          fmt::format("this session has {}, and counts as much in the means as one of {}. Leave it out "
                      "if it was broken off.",
                      datasets::counted(count, "trial"), usual[session.identity.dataset]));
    }
  }
}

}  // namespace

void audit_weights(const std::vector<const TrialSet*>& trial_sets, const EvaluationSpec& evaluation,
                   Findings& findings) {
  const Settings& settings = evaluation.settings;
  for (const TrialSet* trials : trial_sets) {
    if (settings.is("split", "by-run")) find_short_runs(*trials, findings);
  }
  // The other schemes with a split pool their sessions' trials.
  if (!settings.has("split") || settings.is("scheme", "within-session"))
    find_short_sessions(trial_sets, findings);
}

}  // namespace eegsweep::host
