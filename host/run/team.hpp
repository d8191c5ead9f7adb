#pragma once

#include <functional>
#include <span>
#include <string>

namespace eegsweep::host {

/// The processes that run one sweep together. This base is a process alone. Every rank must make the same
/// calls in the same order, from its main thread.
class Team {
 public:
  struct Place {
    int rank = 0, size = 1;
  };

  virtual ~Team() = default;

  virtual Place place() const { return {}; }
  /// Among the ranks on the same machine.
  virtual Place local_place() const { return {}; }
  /// Each value becomes its sum over the ranks.
  virtual void sum(std::span<double> /*values*/) {}
  /// Every rank gets the bytes of the first.
  virtual void broadcast(std::string& /*bytes*/) {}
  virtual void leave() {}

  bool leads() const { return place().rank == 0; }
  /// Runs `work` and waits for the others. If it fails on any rank, it then fails on all.
  void together(const std::function<void()>& work);
};

/// The failure of `Team::together` on a rank that need not report it.
struct FailedElsewhere : std::exception {};

/// The ranks that mpirun or srun started, or else this process alone. Processes that are given different
/// shards, or a shard where there is no MPI or no launcher that serves it, work alone too.
Team& join_team(const std::string& shard);

}  // namespace eegsweep::host

/// The one symbol of the MPI module.
extern "C" __attribute__((visibility("default"))) eegsweep::host::Team* eegsweep_mpi_team();
