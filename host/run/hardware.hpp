#pragma once

#include <mutex>

#include "host/compute/backends.hpp"
#include "host/plan/plan.hpp"
#include "host/run/team.hpp"

namespace eegsweep::host {

constexpr int kMostThreads = 1024;

/// The flags that every command which computes takes.
struct HardwareOptions {
  BackendRequest backend = {};
  /// Zero for every core.
  int threads = 0;
  /// Empty for the default budget.
  std::string memory = {};
};

/// The back end, threads and memory that the user asks for. Constructing it refuses what this machine lacks.
class Hardware {
 public:
  /// Ranks on one machine divide its cores, memory and GPUs.
  explicit Hardware(const HardwareOptions& options, Team::Place local = {});

  const Resources& resources() const { return resources_; }
  /// The back end, and why it was chosen.
  std::string description() const;
  /// Reads the recordings on no more threads than were asked for.
  Study study_of(Sweep sweep) const { return Study(std::move(sweep), resources_.threads); }
  /// A GPU must pass its self-test, at the first call.
  kernels::Backend& checked_backend() const;

 private:
  ChosenBackend choice_;
  Resources resources_;
  mutable std::once_flag checked_;
};

}  // namespace eegsweep::host
