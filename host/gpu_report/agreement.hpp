#pragma once

// Whether two back ends predict alike.

#include <set>
#include <string>
#include <vector>

#include "kernels/batch.hpp"

namespace eegsweep::host {

/// One row of a sweep's results.
struct RowPredictions {
  std::string method, status;
  /// Both are empty if it failed.
  std::vector<double> predictions = {}, decisions = {};
};

using SweepPredictions = std::vector<RowPredictions>;

/// The methods whose search magnifies rounding so much that two exact back ends reach different decisions.
std::set<std::string> unstable_methods(const SweepPredictions& cpu, const SweepPredictions& reference);

struct Agreement {
  bool is_enough = false;
  /// The count of equal predictions, and a line for each method that differs or has no score.
  std::string text;
};

/// Rounding may turn a close decision, and in float32 also a close choice of features or filters. So one
/// prediction, or 0.1% of them in float64 and 3% in float32, may differ, but not a fifth of any method's. A
/// row that only one back end could score differs in all its predictions. Of the `unstable` methods, only
/// such rows count.
Agreement agreement_of(const SweepPredictions& gpu, const SweepPredictions& cpu, kernels::Precision precision,
                       const std::set<std::string>& unstable = {});

}  // namespace eegsweep::host
