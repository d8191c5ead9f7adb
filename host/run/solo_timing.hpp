#pragma once

#include <cmath>
#include "host/model/predictor.hpp"

namespace eegsweep::host {

/// The median of repeated timings in seconds, with its 95% interval, and the 99th percentile.
struct Timing {
  double median = NAN, low = NAN, high = NAN, slowest_in_100 = NAN;
};

/// How long to measure.
struct Repeats {
  /// It trains at least once, and goes on until this many seconds have passed.
  double seconds = 0;
  /// It also goes on to this many, while they take less than ten seconds in all.
  std::size_t trainings = 1;
  int predictions = 1;
};

/// One configuration alone, on the first fold of one evaluation. It loads only its own channels, so nothing
/// else in the study changes its cost. Reading the files is not included.
struct SoloTiming {
  SoloTiming(const Study& study, int configuration, const Evaluation& evaluation, Context& context,
             Repeats repeats);

  FittedPipeline fitted;
  std::optional<Predictor> predictor;
  Timing training, latency;
};

/// Where a configuration is timed: on its first evaluation, or on that of the named session. Null
/// if it has none there.
const Assignment* assignment_to_time(const Study& study, int configuration,
                                     const datasets::Identity* identity = nullptr);

}  // namespace eegsweep::host
