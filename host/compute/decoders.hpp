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

/// Fits and applies the decoder of every pipeline in every fold, on all threads. Pipelines with the same
/// features share a table and its rankings.
std::vector<Outcomes> decode_folds(Context& context, const Features& features,
                                   std::span<const Request> requests);

}  // namespace eegsweep::host
