#pragma once

// The sweeps of simulated subjects that the GPU report runs. Each function writes its recordings into
// `folder`.

#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

/// Every method of a family, on little data that still has EOG, other subjects and an earlier session.
Sweep family_sweep(const std::string& family, const std::filesystem::path& folder);

/// A kind of sweep to time.
struct TimedSweep {
  /// Of its matrices.
  int order;
  int channels;
  std::vector<std::string> methods;
};

/// Their orders take each of a GPU's eigensolvers: short and long rows in registers, rows in shared memory,
/// and cuSOLVER.
std::vector<TimedSweep> timed_sweeps();

/// How large a timed sweep is.
struct SweepSize {
  int trials = 10, subjects = 1, bands = 1, repeats = 1;

  /// The next size, with no more than `factor` times the work. The trials grow first, and the repeats last.
  SweepSize grown(double factor) const;
  bool operator==(const SweepSize&) const = default;
};

Sweep timed_sweep(const TimedSweep& kind, SweepSize size, const std::filesystem::path& folder);

}  // namespace eegsweep::host
