#pragma once

#include <deque>

#include "host/compute/covariances.hpp"

namespace eegsweep::host {

using CovariancesByCohort = std::map<const Cohort*, Covariances>;

/// The matrices that a job's methods start from: submatrices of the covariances, re-referenced, within
/// their rank, shrunk, normalised and aligned. Inputs of one order and layout share a batch, across bands and
/// subjects, as far as one instalment of covariances reaches.
class TrialMatrices {
 public:
  struct Entry {
    /// The order of its matrices, which is zero if the channels carry no signal at all.
    Index order = 0;
    const kernels::Batch* batch = nullptr;
    kernels::Range range;

    TrialSignals signals;
    /// From the spec's stacked channels to the signals of its matrices; empty if they stay as they are.
    Matrix transform;
    /// Why its matrices are unfit for use, or null.
    const Fault* fault = nullptr;
    /// If they are aligned, the mean of what they were whitened with.
    Matrix mean_whitener = {};
    mutable PoolStart pool = {};
    /// See `rank_of`.
    Index rank = 0;
  };

  /// It also answers for the inputs of `base`. The matrices of the inputs among `may_be_compact` are compact,
  /// unless they are transformed.
  TrialMatrices(Context& context, SessionLoader& loader, const std::set<Input>& inputs,
                const TrialMatrices* base = nullptr, std::set<Input> may_be_compact = {});

  /// Without any matrices, for those that were made elsewhere.
  TrialMatrices() = default;
  /// Takes such matrices, and makes the entry refer to all of them.
  void add(const Input& input, Entry entry, kernels::Batch matrices);

  /// Drops all that it has, and makes the inputs from covariances that are at hand. No spec may read samples.
  void replace(Context& context, CovariancesByCohort& covariances, const std::set<Input>& inputs);

  bool has(const Input& input) const {
    return entries_.contains(input) || (base_ != nullptr && base_->has(input));
  }
  const Entry& of(const Input& input) const {
    return base_ == nullptr || entries_.contains(input) ? entries_.at(input) : base_->of(input);
  }

  /// The rank of the spec's channels, whether or not its matrices are reduced to it. An input with that spec
  /// must have been made, here or on top of these.
  Index rank_of(const Cohort& cohort, const CovarianceSpec& spec) const;

 private:
  struct ChannelMaps;
  void add_all(Context& context, SessionLoader& loader, const std::set<Input>& inputs);
  void add_instalment(Context& context, SessionLoader& loader, const std::set<Input>& inputs);
  void add_from(Context& context, CovariancesByCohort& covariances, const std::set<Input>& inputs);
  /// Returns the batch of each, whose matrices are uninitialised. Inputs that share one lie in their order.
  std::map<Input, kernels::Batch*> add_entries(kernels::Backend& backend,
                                               const CovariancesByCohort& covariances,
                                               std::span<const Input> inputs);
  /// See `Covariances::of`.
  void fill(kernels::Backend& backend, Covariances& covariances, const Input& input, Index bands,
            kernels::BatchView batch);

  const TrialMatrices* base_ = nullptr;
  std::set<Input> may_be_compact_;
  std::map<Input, Entry> entries_;
  std::deque<kernels::Batch> batches_;
  /// Shared with the base.
  std::shared_ptr<ChannelMaps> maps_;
};

}  // namespace eegsweep::host
