#pragma once

#include "host/compute/decoders.hpp"
#include "host/plan/device_work.hpp"

namespace eegsweep::host {

/// Some folds of one trial set, and the configurations to score on each of them.
struct FoldTask {
  const TrialSet* trials = nullptr;
  std::span<const Split> splits;
  std::vector<const Candidates*> configurations;
};

/// The inputs of a pipeline that `matrices` lacks.
std::set<Input> missing_inputs(const TrialMatrices& matrices, const TrialSet& trials,
                               const Pipeline& pipeline);

/// Takes one job's trial matrices to predictions, a chunk of folds at a time. A chunk needs
/// `chunk_bytes`, or the memory of one fold if that is more.
class CrossValidator {
 public:
  /// Inputs that `matrices` lacks are made for as long as they are needed. `on_fits` hears how many models
  /// each chunk fitted.
  CrossValidator(Context& context, SessionLoader& loader, const TrialMatrices& matrices, double chunk_bytes,
                 std::function<void(double)> on_fits)
      : context_(context),
        loader_(loader),
        matrices_(matrices),
        chunk_bytes_(chunk_bytes),
        on_fits_(std::move(on_fits)) {}

  /// For each task and configuration, one outcome for each fold. Where a configuration has
  /// several candidates, each fold takes the one that scores best within its training trials.
  std::vector<Outcomes> run(std::span<const FoldTask> tasks) const;

  /// For each configuration, its mean score over the inner folds of each split; NaN where it failed.
  std::vector<std::vector<double>> inner_scores(const FoldTask& task) const;

  /// For each split and configuration, the candidate that scores best within the training trials.
  std::vector<std::vector<const Candidate*>> best_candidates(const FoldTask& task) const;

  /// Whether `relabel` can serve the configuration: it tunes nothing, and its features see no label.
  bool can_relabel(const TrialSet& trials, const Candidates& candidates) const;
  /// Makes the features of a task's one split once, and fits the decoders to each of `labellings`, which have
  /// a label for every trial. `use` hears of some at a time: the first one's place, and an outcome for each.
  /// The configurations must have one `share_of`.
  void relabel(const FoldTask& task, std::span<const std::vector<int>> labellings,
               const std::function<void(Index, const Outcomes&)>& use) const;

  DeviceShare share_of(const TrialSet& trials, std::span<const Split> splits, const Pipeline& pipeline) const;
  const Learner& learner() const { return context_.learner(); }

 private:
  std::vector<Outcomes> run(std::span<const Request> requests) const;
  /// For pipelines that all drop the same training trials, or none.
  std::vector<Outcomes> run_turn(const TrialMatrices& matrices, std::span<const Request> whole,
                                 DeviceShare share) const;
  /// Takes the folds to their outcomes, a chunk at a time.
  std::vector<Outcomes> fit_folds(const TrialMatrices& matrices, std::span<const Request> requests,
                                  DeviceShare share) const;
  /// Does again, with tables in main memory, each fold that a device has left to the host.
  void finish_on_host(const TrialMatrices& matrices, std::span<const Request> requests, DeviceShare share,
                      std::vector<Outcomes>& outcomes) const;
  void count_fits(Index fits, DeviceShare share) const;
  void run_tuned(const FoldTask& task, const std::vector<Index>& tuned, Outcomes& outcomes) const;

  Context& context_;
  SessionLoader& loader_;
  const TrialMatrices& matrices_;
  double chunk_bytes_;
  std::function<void(double)> on_fits_;
};

}  // namespace eegsweep::host
