#pragma once

#include "host/data/cohort.hpp"
#include "host/evaluation/split.hpp"

namespace eegsweep::host {

/// The folds on which every configuration earns one row of the results.
struct Evaluation {
  datasets::Identity identity;
  const TrialSet* trials = nullptr;
  /// The sessions of the cohort whose trials it tests.
  std::vector<int> sessions;
  std::vector<Split> splits = {};
  /// One of `EvaluationSpec::train_sizes`.
  int train_size = kAllTrials;
  /// The splits are the steps of an online replay, and are scored together. Each tests some trials, and
  /// then their observations along the time course.
  bool replayed = false;
  /// Whether the replay learns each trial.
  bool adapts = false;

  /// Those that are scored apart.
  int scored_folds() const { return replayed ? 1 : static_cast<int>(splits.size()); }
  /// The trials that a split tests, without their observations along the time course.
  std::span<const int> tested_by(const Split& split) const {
    return std::span(split.test).first(split.test.size() / (1 + trials->course_ends.size()));
  }
};

/// What the sessions of one cohort have in common; "all" stands for the rest.
datasets::Identity shared_identity(datasets::Identity identity, const Settings& settings);

/// Each cohort's sessions are in the order of `recorded_before`.
std::vector<std::vector<Session>> group_into_cohorts(std::vector<Session> sessions,
                                                     const EvaluationSpec& spec);

/// For a model to keep. The last cohort is the one to train on: the sessions of `subject`, or of everyone if
/// that is empty. Each other session is a cohort of its own, from which a method may borrow.
std::vector<std::vector<Session>> group_for_training(std::vector<Session> sessions,
                                                     const std::string& subject, bool last_session_only);

/// Refuses trials that the scheme cannot split. Only online replay heeds `adapt`.
std::vector<Evaluation> evaluations_of(const TrialSet& trials, const EvaluationSpec& spec, bool adapt);
/// The one of them that tests what `original` does, of the same trials with other labels.
Evaluation evaluation_like(const Evaluation& original, const TrialSet& trials, const EvaluationSpec& spec);

}  // namespace eegsweep::host
