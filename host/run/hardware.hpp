#pragma once

#include <mutex>

#include "host/plan/plan.hpp"
#include "host/run/backend_choice.hpp"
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
/// The back end is chosen, and a GPU must pass its self-test, at `choose_for` or else when it is first
/// needed.
class Hardware {
 public:
  /// Ranks on one machine divide its cores, memory and GPUs.
  explicit Hardware(const HardwareOptions& options, const Team& team = {});

  /// Reads the recordings on no more threads than were asked for.
  Study study_of(Sweep sweep) const { return Study(std::move(sweep), threads()); }
  int threads() const { return purpose_.threads; }

  /// Lets "auto" measure what suits this sweep, and lets the sweep have several GPUs.
  void choose_for(const Study& study, const std::filesystem::path& folder = {});

  /// With several GPUs, what the jobs on each may use.
  Resources resources() const;
  /// The back end, and why it was chosen.
  std::string description() const;
  kernels::Backend& checked_backend() const { return *choice().backends.front(); }
  std::vector<kernels::Backend*> checked_backends() const;

 private:
  const BackendChoice& choice() const;

  BackendRequest request_;
  Purpose purpose_;
  double memory_;
  mutable std::mutex choosing_;
  mutable std::optional<BackendChoice> choice_;
};

}  // namespace eegsweep::host
