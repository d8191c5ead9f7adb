#pragma once

#include <memory>

#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// The matrices of all the trials in one of a pipeline's bands.
struct BandMatrices {
  kernels::ConstBatchView matrices;
  const TrialSignals* signals = nullptr;
};

/// A split on its way through the filters of its training trials.
struct FilteredSplit {
  Split split;
  /// Null, or why a filter has failed. The split then means nothing.
  const Fault* fault = nullptr;
  /// What was dropped.
  Tuned notes = {};
};

/// Drops some of each fold's training trials, and judges by training trials alone. A replay keeps the trials
/// that it streams.
class TrialFilter {
 public:
  virtual ~TrialFilter() = default;
  /// It leaves alone the splits that have a fault. There may be no bands.
  virtual void apply(kernels::Backend& backend, std::span<const BandMatrices> bands,
                     std::span<FilteredSplit> splits) const = 0;
  /// For the memory budget: how many matrices of trials × trials it holds.
  virtual int kernel_matrices() const { return 0; }
};

/// In the order in which they are applied.
using TrialFilters = std::vector<std::unique_ptr<const TrialFilter>>;

/// Those that the settings ask for.
TrialFilters trial_filters_of(const Settings& settings);

/// `is_dropped` has an entry for each of the first training trials.
Split without_trials(Split split, const std::vector<bool>& is_dropped);

/// Of the training trials that it does not stream.
Index fewest_of_a_class(const Split& split);

}  // namespace eegsweep::host
