#pragma once

#include "host/compute/decoders.hpp"
#include "host/plan/shares.hpp"

namespace eegsweep::host {

/// All that is computed for one configuration on one evaluation. Its row follows from this.
struct FinishedWork {
  Index rank = 0;
  /// One for each fold.
  std::vector<Outcome> outcomes;
  /// The same under nested selection, and else none.
  std::vector<double> inner_scores;
  /// For a permutation test, its score on each shuffle of the labels; NaN where it failed.
  std::vector<double> permuted_scores = {};
};

/// Takes some of a job's items, in their order, from the samples to their outcomes. It needs the memory of
/// the job's `Footprint`, and `chunk_bytes`. `on_fits` hears how many models each chunk fitted.
std::vector<FinishedWork> compute(const Study& study, const std::vector<Item>& items, double chunk_bytes,
                                  Context& context, SessionLoader& loader,
                                  const std::function<void(double)>& on_fits);

}  // namespace eegsweep::host
