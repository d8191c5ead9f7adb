#pragma once

// All that lies between the features and a prediction: a selector, a reduction and a classifier.

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// One fit of those stages, as a model keeps it.
struct Decoder {
  /// The features that the selector keeps; none without a selector.
  std::vector<int> columns = {};
  /// Empty without a reduction.
  LinearModel reduction = {};
  FittedArrays classifier = {};
};

/// A pipeline's decoders for a batch of folds, fitted and applied a stage at a time.
class Decoders {
 public:
  /// To be fitted, by `select` and then `fit`.
  Decoders(const Learner& learner, const Pipeline& pipeline) : learner_(learner), pipeline_(pipeline) {}
  /// A batch of one.
  Decoders(const Learner& learner, const Pipeline& pipeline, const Decoder& stored);

  /// `rankings` has an entry for each table, which pipelines with one `ranker` may share.
  void select(FeatureTables tables, std::span<Rankings> rankings);
  void fit(FeatureTables tables);

  /// Classifies the rows of each of `features` with its own decoder.
  std::vector<Prediction> apply(std::span<const Table> features, int classes) const;

  /// None without a selector.
  std::span<const Selection> selections() const { return selections_; }
  Decoder stored(Index table) const;

 private:
  /// Nothing if every one of `features` keeps all its columns.
  std::vector<std::span<const int>> columns_kept(std::span<const Table> features) const;

  const Learner& learner_;
  const Pipeline& pipeline_;
  std::vector<Selection> selections_;
  kernels::LinearModels reductions_;
  ClassifierFits classifiers_;
};

}  // namespace eegsweep::host
