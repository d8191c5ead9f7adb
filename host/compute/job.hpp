#pragma once

#include "host/compute/cross_validator.hpp"
#include "host/compute/job_matrices.hpp"
#include "host/compute/permuted_scores.hpp"
#include "host/plan/backlog.hpp"

namespace eegsweep::host {

/// What a bundle's task gives for one configuration.
struct FinishedWork {
  /// Negative if it is unknown.
  Index rank = -1;
  /// For each fold, if the task is for outcomes.
  std::vector<Outcome> outcomes = {};
  /// Otherwise for each fold, and within that for each shuffle. An inner score is NaN where it failed, and
  /// one on shuffled labels `reports::kFailedScore`.
  std::vector<double> scores = {};
};

/// For each bundle, one for each of its configurations.
using FinishedBatch = std::vector<std::vector<FinishedWork>>;

/// Takes a job's bundles from the samples to their results. It makes the trials' matrices once, which read no
/// label, and then computes as many batches from them as it is asked to. It needs the memory of the job's
/// `Footprint`, and `chunk_bytes`.
class JobRunner {
 public:
  /// `on_fits` hears how many models each chunk fitted.
  JobRunner(
      const Study& study, std::span<const Bundle> bundles, double chunk_bytes, Context& context,
      SessionLoader& loader, std::function<void(double)> on_fits = [](double) {});

  /// Any parts of those bundles. No result depends on how they are cut into batches.
  FinishedBatch compute(std::span<const Bundle> batch);

 private:
  /// For bundles of one part of the matrices, with an entry of `finished` for each.
  void compute_part(const TrialMatrices& matrices, std::span<const Bundle> bundles,
                    std::span<std::vector<FinishedWork>> finished);
  void add_outcomes(const CrossValidator& validator, const TrialMatrices& matrices,
                    std::span<const Bundle> bundles, std::span<std::vector<FinishedWork>> finished) const;
  FoldTask fold_task_of(const Bundle& bundle) const;

  const Study& study_;
  Context& context_;
  SessionLoader& loader_;
  double chunk_bytes_;
  std::function<void(double)> on_fits_;
  JobMatrices matrices_;
  PermutedScorer permuted_scorer_;
};

}  // namespace eegsweep::host
