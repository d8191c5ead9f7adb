#pragma once

#include "host/compute/session_signals.hpp"
#include "host/plan/footprint.hpp"

namespace eegsweep::host {

/// Everything that a cohort's inputs need from its samples. Each session is filtered once for each
/// band, and gives one covariance of all loaded channels for each band and window. Beside those it holds
/// `Context::batch_bytes` of filtered samples at a time. A trial costs O(channels² × samples).
class Covariances {
 public:
  Covariances(Context& context, SessionLoader& loader, const Cohort& cohort, const std::set<Input>& inputs);

  /// A packed matrix for each trial, of all loaded channels at each of the spec's
  /// shifts. Further `bands` are those of the inputs that each `follows` the one before.
  kernels::ConstBatchView of(const Input& input, Index bands = 1) const {
    return slice(covariances_.at({input.trials, input.spec->embedding}), input, bands);
  }
  /// Whether two inputs differ only in their bands, and the second's matrices lie right after the first's.
  bool follows(const Input& first, const Input& second) const;
  /// One for each trial if the spec uses Ledoit-Wolf shrinkage or keeps the kurtosis, and else none.
  kernels::ConstBatchView fourth_moments_of(const Input& input) const;
  /// For a spec that reads samples: each trial's window of its channels, stacked at its shifts.
  std::vector<RowMatrix> take_signals_of(const Input& input) { return std::move(signals_.at(input)); }
  /// For each session; see `covariance_above_rounding`.
  const std::vector<Matrix>& raw() const { return raw_; }

 private:
  /// Filter after filter, one matrix for each trial.
  struct Store {
    std::map<const FilterNode*, Index> slots;
    kernels::Batch batch;
  };
  /// One piece of one session after some of the filters.
  struct Filtered {
    Index session, piece;
    const SessionSignals* source;
    std::span<const FilterNode* const> filters;
    kernels::ConstBatchView signals;

    kernels::Windows windows(const TrialSet& trials, const Embedding& embedding,
                             const std::map<const FilterNode*, Index>& slots) const;
  };

  static kernels::ConstBatchView slice(const Store& store, const Input& input, Index bands = 1);
  /// Threads may add different sessions at once.
  void add_session(Context& context, const SessionSignals& source, const Cohort& cohort, Index s,
                   std::span<const FilterNode* const> filters);
  /// For each piece and signal, the samples that any window covers.
  std::vector<std::vector<kernels::Stretches>> windows_by_piece(const SessionSignals& source,
                                                                Index session) const;
  void take_from(Context& context, const Filtered& filtered);
  void copy_signals(Context& context, const Filtered& filtered);

  std::map<std::pair<const TrialSet*, Embedding>, Store> covariances_;
  std::map<std::pair<const TrialSet*, const CovarianceSpec*>, Store> fourth_moments_;
  std::map<Input, std::vector<RowMatrix>> signals_;
  std::vector<Matrix> raw_;
};

}  // namespace eegsweep::host
