#pragma once

#include "host/model/predictor.hpp"

namespace eegsweep::host {

/// One configuration alone, on the first fold of one evaluation.
struct SoloTiming {
  /// Trains until `seconds` have passed, at least once, and then classifies `predictions` trials.
  SoloTiming(const Study& study, int configuration, const Evaluation& evaluation, Context& context,
             SessionLoader& loader, double seconds, int predictions);

  FittedPipeline fitted;
  std::optional<Predictor> predictor;
  /// Medians, and the 99th percentile, in seconds. Reading the files is not included.
  double training = 0, latency = 0, slow_latency = 0;
};

/// Where a configuration is timed: on its first evaluation, or on that of the named session. Null
/// if a shard lacks that.
const Assignment* assignment_to_time(const Study& study, int configuration,
                                     const datasets::Identity* identity = nullptr);

}  // namespace eegsweep::host
