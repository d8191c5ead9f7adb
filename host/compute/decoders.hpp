#pragma once

#include "host/compute/features.hpp"

namespace eegsweep::host {

/// What one pipeline made of one fold.
struct Outcome {
  Prediction prediction;
  /// Empty if there was no selector.
  std::vector<FeatureOrigin> selected = {};
  /// The count parameters of the spatial filter and of the selector, after capping.
  int filters_used = 0, selection_used = 0;
};

/// For each of a request's pipelines, one for each of its splits.
using Outcomes = std::vector<std::vector<Outcome>>;

/// A fitted selector, reduction and classifier: all that lies between the features and a prediction.
struct Decoder {
  /// Why the fit failed, or null.
  const Fault* fault = nullptr;
  /// The features that the selector keeps; none without a selector.
  std::vector<int> columns = {};
  /// Empty without a reduction.
  LinearModel reduction = {};
  FittedArrays classifier = {};
  /// The selector's count parameter, after capping.
  int selection_used = 0;
};

/// Fits one decoder to each table, a stage at a time. `rankings` has an entry for each table, which pipelines
/// with one `ranker` may share.
std::vector<Decoder> fit_decoders(StageClock& clock, const Pipeline& pipeline,
                                  std::span<const FeatureTable> tables, std::span<Rankings> rankings);

/// Classifies the rows of each of `features` with its own decoder.
std::vector<Prediction> apply_decoders(const Pipeline& pipeline, std::span<const Decoder> decoders,
                                       std::span<const Matrix> features, int classes);

/// The training trials' features in the first fold of the first request, in which no branch may have failed.
FeatureTable training_table(const Features& features, const FeatureSource& source, const Split& split,
                            const InnerFolds& inner);

/// Fits and applies the decoder of every pipeline in every fold, on all threads. Pipelines with the same
/// features share a table and its rankings.
std::vector<Outcomes> decode_folds(Context& context, const Features& features,
                                   std::span<const Request> requests);

}  // namespace eegsweep::host
