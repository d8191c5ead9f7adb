#pragma once

#include "host/compute/decoders.hpp"
#include "host/evaluation/schemes.hpp"

namespace eegsweep::host {

double value_of(const kernels::Scores& scores, reports::ScoreKind kind);

/// The first predictions of an outcome that did not fail, one for each of `labels`. The decision values,
/// which only the AUC needs, are left out for any other `kind`.
kernels::TestedSet tested_set(std::span<const int> labels, const Outcome& outcome, int classes,
                              reports::ScoreKind kind = reports::ScoreKind::auc);

/// The test trials of an evaluation, fold after fold, with the predictions of outcomes that did not fail.
struct PooledTests {
  PooledTests(const Evaluation& evaluation, const std::vector<Outcome>& outcomes);

  /// Of each fold.
  std::vector<kernels::TestedSet> folds() const;
  kernels::TestedSet whole() const { return {labels, predictions, decisions, classes}; }

  int classes;
  std::vector<int> labels, predictions;
  std::vector<double> decisions;
  std::vector<std::size_t> sizes;
};

/// Over the folds in which the score is defined.
double mean_score(std::span<const kernels::Scores> scores, reports::ScoreKind kind);

}  // namespace eegsweep::host
