#pragma once

#include "host/compute/features.hpp"

namespace eegsweep::host {

/// What one pipeline made of one fold.
struct Outcome {
  PredictionView prediction;
  /// Empty if there was no selector.
  std::span<const FeatureOrigin> selected = {};
  /// The count parameters of the spatial filter and of the selector, after capping.
  int filters_used = 0, selection_used = 0;
  /// Keeps what it views, together with the other outcomes of its batch.
  std::shared_ptr<const void> owner = {};

  static Outcome of(Prediction prediction);
};

/// For each of a request's pipelines, one for each of its splits.
using Outcomes = std::vector<std::vector<Outcome>>;

/// Fits and applies the decoder of every pipeline in every fold. Pipelines with the same features share a
/// table and its rankings. Features in main memory are decoded at once, on all threads. For those on a
/// device, only reading the result waits for the batched stages; the requests must last until then, but not
/// the features.
kernels::Deferred<std::vector<Outcomes>> decode_folds(Context& context, const Features& features,
                                                      std::span<const Request> requests);

}  // namespace eegsweep::host
