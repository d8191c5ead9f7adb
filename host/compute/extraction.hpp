#pragma once

#include <deque>

#include "host/compute/context.hpp"
#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// What one set of spatial filters and the extractor after it have learnt.
struct FittedSet {
  /// In rows, on the signals of the trial matrices. Empty without a spatial filter.
  Matrix filters = {};
  /// See `FilterSet`.
  Matrix spectral_weights = {};
  FittedArrays extractor = {};
};

/// Folds on one batch of matrices, after any steps, and the filters that any spatial stage has fitted to
/// them.
struct FittedFolds {
  FoldMatrices folds;
  SpatialFit spatial = {};
};

/// Problems whose features come from one call of an extractor. They have equally many signals and classes,
/// and either all have spatial filters or all lie in one batch.
class Extraction {
 public:
  /// Those of them that come from one batch, and keep the same rows of their filters.
  struct Source {
    const Extraction* extraction;
    /// Only until the extraction has run.
    const FittedFolds* fitted;
    FilterChoice choice;
    int rank;
    /// Their sets of filters, or else their folds.
    std::vector<int> members = {};
    /// The place of the first among all the problems, once the extraction has run.
    int first = 0;
  };

  /// All its branches agree with this one in what matters here.
  Extraction(const Branch& branch, Index signals, bool paired)
      : branch_(branch), signals_(signals), paired_(paired) {}
  Extraction(const Extraction&) = delete;
  Extraction& operator=(const Extraction&) = delete;

  /// Finds or adds it.
  Source& source(const FittedFolds& fitted, const FilterChoice& choice, int rank);
  /// Projects the trials, and leaves their features in that memory.
  void run(Context& context, kernels::Memory memory, bool keeps_fits);

  const Extractor& extractor() const { return *branch_.extractor; }
  Index signals() const { return signals_; }
  bool is_paired() const { return paired_; }

  const FoldTables& tables() const { return tables_; }
  /// They are settled if the tables lie in main memory.
  const std::shared_ptr<BatchFaults>& faults() const { return faults_; }
  /// If the fits were kept.
  const FittedSet& fit(Index problem) const { return fits_[problem]; }

 private:
  std::vector<Problem> list_problems();
  /// The source's problems then refer to `out`, where they start at `first`.
  std::vector<TrialSignals> project_source(kernels::Backend& backend, const Source& source,
                                           std::span<Problem> problems, kernels::BatchView out, Index first);
  void note_presumptions(const Source& source);

  const Branch& branch_;
  Index signals_;
  bool paired_;
  std::deque<Source> sources_;

  Index size_ = 0;
  FoldTables tables_;
  std::shared_ptr<BatchFaults> faults_;
  std::vector<FittedSet> fits_;
};

}  // namespace eegsweep::host
