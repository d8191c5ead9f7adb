#pragma once

// All that lies between the features and a prediction: a selector, a reduction and a classifier.

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// Which of those stages take their tables on a device, given that the features start there. A stage that
/// does not gets them in main memory.
struct DeviceStages {
  bool merit = false;
  bool reduction = false;
  bool classifier = false;
  /// Whether the host has no part in any of the three.
  bool is_whole = false;

  auto operator<=>(const DeviceStages&) const = default;
};

/// `size` bounds the features, which come from that many `bands`.
DeviceStages device_stages_of(const Pipeline& pipeline, kernels::TableSize size, int bands);

/// Without a selector, all the features and no notes. Pipelines with one `ranker` may share their rankings.
Selected select_features(const Pipeline& pipeline, const FoldFeatures& features, SharedRankings& shared,
                         DeviceStages on_device = {});

/// Fits the reduction and the classifier to the selected features, and classifies the test trials.
kernels::Deferred<Predictions> classify_selected(const Pipeline& pipeline, const FoldFeatures& selected,
                                                 DeviceStages on_device);

/// One fit of all three stages, as a model keeps it.
struct Decoder {
  /// The features that the selector keeps; none without a selector.
  std::vector<int> columns = {};
  /// Empty without a reduction.
  LinearModel reduction = {};
  FittedArrays classifier = {};
};

/// Fits the reduction and the classifier to one fold that `select_features` has left in main memory, and
/// keeps all three fits. Returns why any of that failed, or null.
const Fault* fit_decoder(const Pipeline& pipeline, const FoldFeatures& features, const Selected& selected,
                         Decoder& decoder);

/// Classifies the rows of `features`.
Prediction apply_decoder(const Learner& learner, const Pipeline& pipeline, const Decoder& decoder,
                         Table features, int classes);

}  // namespace eegsweep::host
