#pragma once

#include "host/compute/extraction.hpp"
#include "host/compute/trial_matrices.hpp"

namespace eegsweep::host {

/// Some folds of one trial set, and the pipelines to fit on each of them.
struct Request {
  const TrialSet* trials = nullptr;
  std::span<const Split> splits;
  std::vector<const Pipeline*> pipelines;

  /// Whether the splits differ only in their labels, so that the features of the first serve them all.
  bool is_relabelled = false;

  /// Each once.
  std::set<const Branch*> branches() const;
};

/// What a model needs of the matrices that a fold's spatial filter or extractor got.
struct FittedInput {
  /// See `FoldMatrices`; empty without that step.
  Matrix eog_weights;
  /// Empty without a spatial filter.
  Matrix training_mean;
};

/// Where one branch's features are, for each fold of a request.
struct BranchFeatures {
  /// The features of one set of spatial filters, or of the channels.
  struct Part {
    const Extraction::Source* source;
    int member;

    const Extraction& extraction() const { return *source->extraction; }
    int problem() const { return source->first + member; }
  };
  struct Fold {
    /// Of the stages before the extractor.
    const Fault* fault = nullptr;
    kernels::Range parts = {};
    /// The spatial filter's count parameter, after capping.
    int filters_used = 0;
    Tuned choices = {};
  };

  std::vector<Fold> folds;
  std::vector<Part> parts;
  /// For each fold, if the fits are kept.
  std::vector<FittedInput> inputs;

  std::span<const Part> parts_of(Index fold) const {
    return std::span(parts).subspan(folds[fold].parts.first, folds[fold].parts.count);
  }
  /// Why a fold has no features, as far as that is known without waiting for a device; or null.
  const Fault* fault(Index fold) const;
};

/// Those of the branches of a `FeatureSource`.
struct SourceFeatures {
  std::vector<const BranchFeatures*> bands;
  std::vector<const BranchFeatures*> guides;

  const Fault* fault(Index fold) const;
};

/// The features of every branch in every fold of some requests. Each spatial filter is fitted once,
/// and all problems of one stage and size make one call to the back end. `matrices` must hold every
/// branch's input. It needs `bytes_per_fold` for each branch and fold, and a failure in one fold spoils no
/// other.
class Features {
 public:
  struct Options {
    /// For a device's, every extractor must be batched.
    kernels::Memory memory = kernels::Memory::main;
    /// A sweep needs only the features. A model needs what was learnt too, which takes main memory.
    bool keeps_fits = false;
  };

  Features(Context& context, const TrialMatrices& matrices, std::span<const Request> requests,
           Options options);

  kernels::Memory memory() const { return memory_; }
  const BranchFeatures& of(Index request, const Branch* branch) const {
    return features_.at({request, branch});
  }
  SourceFeatures of(Index request, const FeatureSource& source) const;

 private:
  kernels::Memory memory_;
  std::deque<Extraction> extractions_;
  std::map<std::pair<Index, const Branch*>, BranchFeatures> features_;
};

}  // namespace eegsweep::host
