#pragma once

#include "host/data/cohort.hpp"
#include "host/evaluation/split.hpp"
#include "host/sweep/parameter.hpp"

namespace eegsweep::host {

/// The folds on which every configuration earns one row of the results.
struct Evaluation {
  datasets::Identity identity;
  const TrialSet* trials = nullptr;
  /// The sessions of the cohort whose trials it tests.
  std::vector<int> sessions;
  std::vector<Split> splits = {};
};

/// The keys of [evaluation].
std::vector<Parameter> evaluation_parameters();

std::vector<std::vector<Session>> group_into_cohorts(std::vector<Session> sessions,
                                                     const EvaluationSpec& spec);

/// Refuses trials that the scheme cannot split.
std::vector<Evaluation> evaluations_of(const TrialSet& trials, const EvaluationSpec& spec);

InnerFolds inner_folds_of(const EvaluationSpec& spec);

}  // namespace eegsweep::host
