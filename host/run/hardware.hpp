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

/// What the jobs on each of `count` back ends may use, given the one with the least room.
Resources resources_of(const kernels::Backend& smallest, int count, int threads, double memory);

/// The back end, threads and memory that the user asks for. Constructing it refuses what this machine lacks.
/// The back end is chosen, and a GPU must pass its self-test, at a `choose_for_` call or else when it is
/// first needed.
class Hardware {
 public:
  /// Ranks on one machine divide its cores and memory.
  explicit Hardware(const HardwareOptions& options, const Team& team = {});

  /// Reads the recordings on no more threads than were asked for.
  Study study_of(Sweep sweep) const { return Study(std::move(sweep), threads()); }
  int threads() const { return purpose_.threads; }

  /// Every rank of the team must call it, before a back end is chosen.
  void divide_gpus(Team& team) { purpose_.turn = agree_on_gpus(request_, team); }

  // Without one of these calls, "auto" stays on the CPU.

  /// Lets "auto" measure what suits these sweeps, and lets them have several GPUs.
  void choose_for_sweeps(std::vector<const Study*> studies, const std::filesystem::path& folder = {});
  /// The same for the training of a model, which has at most one.
  void choose_for_training(const Study& study);
  /// Lets "auto" take any GPU that passes its self-test, for a command that times it beside the CPU.
  void prefer_gpu() { purpose_.prefers_gpu = true; }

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
