#pragma once

#include "host/engine/models.hpp"

namespace eegsweep::host {

/// Some folds of one trial set, and the configurations to score on each of them.
struct Examination {
  const TrialSet* trials = nullptr;
  std::span<const Split> splits;
  std::vector<const Candidates*> configurations;
};

/// The inputs of a pipeline that `matrices` lacks.
std::set<Input> missing_inputs(const TrialMatrices& matrices, const TrialSet& trials,
                               const Pipeline& pipeline);

/// Takes one job's trial matrices to predictions, a chunk of folds at a time.
class Executor {
 public:
  /// Inputs that `matrices` lacks are made for as long as they are needed. `on_fits` hears how many models
  /// each chunk fitted.
  Executor(Context& context, SessionLease& lease, const TrialMatrices& matrices, double chunk_bytes,
           std::function<void(double)> on_fits)
      : context_(context),
        lease_(lease),
        matrices_(matrices),
        chunk_bytes_(chunk_bytes),
        on_fits_(std::move(on_fits)) {}

  /// For each examination and configuration, one outcome for each fold. Where a configuration has
  /// several candidates, each fold takes the one that is most accurate within its training trials.
  std::vector<Outcomes> run(std::span<const Examination> examinations) const;

  /// For each configuration, its mean accuracy over the inner folds of each split; NaN where it failed.
  std::vector<std::vector<double>> inner_accuracies(const Examination& examination) const;

  /// For each split and configuration, the candidate that is most accurate within the training trials.
  std::vector<std::vector<const Candidate*>> best_candidates(const Examination& examination) const;

 private:
  std::vector<Outcomes> run(std::span<const Request> requests) const;
  std::vector<Outcomes> run_in_chunks(const TrialMatrices& matrices, std::span<const Request> requests) const;
  void run_tuned(const Examination& examination, const std::vector<Index>& tuned, Outcomes& outcomes) const;

  Context& context_;
  SessionLease& lease_;
  const TrialMatrices& matrices_;
  double chunk_bytes_;
  std::function<void(double)> on_fits_;
};

}  // namespace eegsweep::host
