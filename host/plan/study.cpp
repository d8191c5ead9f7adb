#include "host/plan/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

namespace eegsweep::host {

std::vector<const Evaluation*> Study::evaluations_with(int configuration) const {
  std::vector<const Evaluation*> evaluations;
  for (const Assignment* assignment : assignments_) {
    if (std::ranges::binary_search(assignment->configurations, configuration))
      evaluations.push_back(&assignment->evaluation);
  }
  return evaluations;
}

void Study::refuse_warnings() const {
  std::vector<datasets::Finding> all = findings();
  const auto warnings = std::ranges::count(all, datasets::Severity::warning, &datasets::Finding::severity);
  if (warnings > 0)
    throw Refusal(
        fmt::format(
            "{}: its data have {}, and strict makes that a refusal; follow the advice, or run without it",
            sweep_.path.string(), datasets::counted(warnings, "warning")),
        std::move(all));
}

std::vector<const TrialSet*> Population::all_trial_sets() const {
  std::vector<const TrialSet*> sets;
  sets.reserve(trial_sets.size());
  for (const auto& [window, trials] : trial_sets) sets.push_back(&trials);
  return sets;
}

double Study::fits_per_split(int configuration) const {
  const double count = std::ssize(candidates_[configuration]);
  // A replay tunes once, on its calibration.
  return count > 1 && !is_online_ ? 1 + count * inner_folds_ : 1;
}

std::vector<std::pair<const Population*, int>> Study::source_sessions(const Cohort& cohort,
                                                                      ExtraData need) const {
  const std::vector<Session>& own = cohort.sessions();
  std::vector<std::pair<const Population*, int>> sessions;
  for (const Population& population : populations_) {
    const bool is_own = population.cohort.sessions().front().identity == own.front().identity;
    for (int s = 0; !is_own && s < std::ssize(population.cohort.sessions()); ++s) {
      const datasets::Identity &other = population.cohort.sessions()[s].identity,
                               &first = own.front().identity;
      // Cohorts that span subjects hold their whole data set, so they have no sources.
      const bool is_source = other.subject == first.subject
                                 ? need == ExtraData::earlier_sessions &&
                                       strverscmp(other.session.c_str(), first.session.c_str()) < 0
                                 : need == ExtraData::other_subjects;
      if (is_source && other.dataset == first.dataset) sessions.emplace_back(&population, s);
    }
  }
  return sessions;
}

bool Study::simulated() const {
  return std::ranges::any_of(populations_, [](const Population& p) {
    return std::ranges::any_of(p.cohort.sessions(), &Session::simulated);
  });
}

}  // namespace eegsweep::host
