#pragma once

#include <unordered_set>

#include "tests/emulator/emulator.hpp"
#include "tests/emulator/ptx/program.hpp"

namespace eegsweep::emulator::ptx {

/// What the interpreted blocks of one launch did.
struct Work {
  /// Instructions of PTX, summed over the threads that ran them, and over the warps that issued them.
  double of_threads = 0, of_warps = 0;
  /// Of the latter, arithmetic in float64; and divisions and roots, in float64 and in other types.
  double float64 = 0, slow_float64 = 0, slow_others = 0;
  /// The 32-byte sectors of global memory that each block touched, as bytes.
  double bytes = 0;
};

/// Counts that work. The lanes of a warp run apart in the emulator, so it notes their paths and replays them
/// together: at each step the warp issues the earliest instruction that any lane has come to, for the lanes
/// that are there. That is how a warp that parts at a branch comes together again.
class Tally {
 public:
  /// A thread starts a basic block, reaches a barrier, a shuffle or its end, or accesses global memory.
  void enter(Block thread, const Instruction& first) {
    paths_[thread.rank() % kernels::cuda::kWarp].push_back(&first);
  }
  void meet();
  void touch(Block thread, std::uint64_t address);

  const Work& work() const { return work_; }

 private:
  void replay();
  void issue(const Instruction* first, int lanes);

  Work work_;
  /// Of the warp that runs, since its lanes last met.
  std::array<std::vector<const Instruction*>, kernels::cuda::kWarp> paths_;
  int arrived_ = 0;
  Index block_ = -1;
  std::unordered_set<std::uint64_t> sectors_;
};

}  // namespace eegsweep::emulator::ptx
