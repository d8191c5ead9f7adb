#pragma once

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

/// Why the branch can have no features of that many signals, or null.
const Fault* fault_of_size(const TrialSet& trials, const Branch& branch, Index signals);

/// What one set of spatial filters and the extractor after it have learnt.
struct FittedSet {
  /// In rows, on the signals of the trial matrices. Empty without a spatial filter.
  Matrix filters = {};
  /// See `FilterSet`.
  Matrix spectral_weights = {};
  FittedArrays extractor = {};
};

/// What a model needs of the matrices that a fold's spatial filter or extractor got.
struct FittedInput {
  /// See `FoldMatrices`; empty without that step.
  Matrix eog_weights;
  /// Empty without a spatial filter.
  Matrix training_mean;
};

/// One branch's features in one fold.
struct BranchFeatures {
  /// The features of one set of spatial filters, or of the channels.
  struct Part {
    Matrix values;
    Index signals = 0;
    bool paired = false;
    /// Null unless the fits are kept.
    std::shared_ptr<const FittedSet> fit = {};
  };

  const Fault* fault = nullptr;
  std::vector<Part> parts;
  /// The spatial filter's count parameter, after capping.
  int filters_used = 0;
  Tuned choices = {};
  /// Null unless the fits are kept.
  std::shared_ptr<const FittedInput> input = {};
};

/// The features of every branch in every fold of some requests. Each spatial filter is fitted once,
/// and all problems of one stage and size make one call to the back end. `matrices` must hold every
/// branch's input. It needs `bytes_per_fold` for each branch and fold, and a failure in one fold spoils no
/// other.
class Features {
 public:
  /// A sweep needs only the features. With `keeps_fits`, what was learnt is downloaded too.
  Features(Context& context, const TrialMatrices& matrices, std::span<const Request> requests,
           bool keeps_fits = false);

  /// One for each of the request's splits.
  const std::vector<BranchFeatures>& of(Index request, const Branch* branch) const {
    return features_.at({request, branch});
  }
  using Branches = std::vector<const std::vector<BranchFeatures>*>;
  Branches of(Index request, const std::vector<const Branch*>& branches) const {
    Branches found;
    for (const Branch* branch : branches) found.push_back(&of(request, branch));
    return found;
  }

 private:
  std::map<std::pair<Index, const Branch*>, std::vector<BranchFeatures>> features_;
};

}  // namespace eegsweep::host
