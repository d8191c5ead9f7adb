#pragma once

#include <deque>

#include "host/run/pace.hpp"

namespace eegsweep::host {

/// Cuts a job's bundles into batches, each of which is stored as soon as it is done, so that a run which is
/// killed loses little. It divides the steps before the configurations, since those share their stages.
class BatchCutter {
 public:
  struct Limits {
    /// Of the outcomes and the splits that a batch holds.
    double bytes;
    /// So many steps run side by side, and take no longer than one. No batch has fewer while there are more.
    int threads;
  };

  /// The study and the pace must outlive it.
  BatchCutter(const Study& study, const Pace& pace, std::vector<Bundle> bundles);

  /// A batch of about `wanted_seconds`, or none at the end. It is very small if the pace has yet to learn its
  /// kind.
  std::vector<Bundle> next(double wanted_seconds, Limits limits);
  const std::deque<Bundle>& left() const { return left_; }

  /// No batch is expected to take longer, unless it has one configuration and a step for each thread.
  static constexpr double kMostSeconds = 20;

 private:
  struct Cost {
    double seconds = 0, bytes = 0;
  };

  Cost cost_of_step(const Bundle& bundle, int configuration) const;
  Cost cost_of_step(const Bundle& bundle) const;
  /// Those of the bundle that may be computed together: all of them as a rule.
  std::vector<int> first_configurations(const Bundle& bundle, Limits limits) const;
  std::vector<Bundle> take_head(const std::vector<int>& configurations, int threads);
  Bundle take_steps(Index most);

  const Study& study_;
  const Pace& pace_;
  std::deque<Bundle> left_;
};

}  // namespace eegsweep::host
