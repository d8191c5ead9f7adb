#include "host/evaluation/schemes.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace eegsweep::host {
namespace {

using Kind = Parameter::Kind;

std::uint32_t seed_of(const EvaluationSpec& spec) {
  return static_cast<std::uint32_t>(spec.settings.number("seed"));
}

}  // namespace

std::vector<Parameter> evaluation_parameters() {
  const Parameter folds{"folds", Kind::integer, 5.0, "stratified folds", 2, 10'000};
  const Parameter repeats{"repeats", Kind::integer, 1.0, "times the folds are drawn", 1, 1000};
  return {
      choice("scheme", "which trials train and which test",
             {{"within-session", "cross-validation within each session", {folds, repeats}}}),
      {"seed", Kind::integer, 0.0, "scikit-learn's random_state", 0, 4'294'967'295},
      {"inner_folds", Kind::integer, 10.0, "folds of any cross-validation within a training fold", 2, 1000}};
}

std::vector<std::vector<Session>> group_into_cohorts(std::vector<Session> sessions,
                                                     const EvaluationSpec& /*spec*/) {
  std::vector<std::vector<Session>> cohorts;
  for (Session& session : sessions) cohorts.emplace_back().push_back(std::move(session));
  return cohorts;
}

std::vector<Evaluation> evaluations_of(const TrialSet& trials, const EvaluationSpec& spec) {
  const Cohort& cohort = *trials.cohort;
  const int folds = spec.settings.integer("folds"), classes = static_cast<int>(cohort.classes().size());
  for (int c = 0; c < classes; ++c) {
    const auto count = std::ranges::count(trials.labels, c);
    if (count >= folds) continue;
    spec.origins.of("folds").refuse(
        fmt::format("{} folds need as many trials of each class, but {} has {} of \"{}\"; use fewer folds",
                    folds, cohort.sessions().front().name(), count, cohort.classes()[c]));
  }
  Evaluation evaluation{cohort.sessions().front().identity, &trials, {0}};
  for (const std::vector<int>& fold_of :
       stratified_folds(trials.labels, folds, spec.settings.integer("repeats"), seed_of(spec))) {
    for (Split& split : splits_by_fold(kernels::sequence(trials.size()), fold_of, trials.labels, classes))
      evaluation.splits.push_back(std::move(split));
  }
  return {evaluation};
}

InnerFolds inner_folds_of(const EvaluationSpec& spec) {
  return {spec.settings.integer("inner_folds"), seed_of(spec)};
}

}  // namespace eegsweep::host
