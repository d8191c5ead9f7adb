#pragma once

#include "host/engine/covariances.hpp"

namespace eegsweep::host {

/// The matrices that a job's methods start from: submatrices of the covariances, re-referenced, within
/// their rank, shrunk and normalised. Inputs of one order share a batch, across bands and subjects.
class TrialMatrices {
 public:
  struct Entry {
    /// The order of its matrices, which is zero if the channels carry no signal at all.
    Index order = 0;
    kernels::Range range;
    /// The rank of the recipe's channels, whether or not the matrices were reduced to it.
    Index rank = 0;
    TrialSignals signals;
    /// From the recipe's stacked channels to the signals of its matrices; empty if they stay as they are.
    Matrix transform;
  };

  TrialMatrices(Context& context, SessionLease& lease, const std::set<Input>& inputs);

  const Entry& of(const Input& input) const { return entries_.at(input); }
  kernels::ConstBatchView batch_of_order(Index order) const { return batches_.at(order); }

 private:
  void fill(kernels::Backend& backend, Covariances& covariances, const Input& input);

  std::map<Input, Entry> entries_;
  std::map<Index, kernels::Batch> batches_;
};

}  // namespace eegsweep::host
