#include "tests/emulator/ptx/tally.hpp"

namespace eegsweep::emulator::ptx {

using kernels::cuda::kWarp;

void Tally::meet() {
  if (++arrived_ < kWarp) return;
  replay();
  for (auto& path : paths_) path.clear();
  arrived_ = 0;
}

void Tally::touch(Block thread, std::uint64_t address) {
  constexpr std::uint64_t kSectorBytes = 32;
  if (std::exchange(block_, thread.index()) != thread.index()) sectors_.clear();
  if (sectors_.insert(address / kSectorBytes).second) work_.bytes += kSectorBytes;
}

void Tally::replay() {
  std::array<std::size_t, kWarp> done{};
  while (true) {
    const Instruction* earliest = nullptr;
    for (int lane = 0; lane < kWarp; ++lane) {
      if (done[lane] < paths_[lane].size() && (earliest == nullptr || paths_[lane][done[lane]] < earliest))
        earliest = paths_[lane][done[lane]];
    }
    if (earliest == nullptr) return;
    int lanes = 0;
    for (int lane = 0; lane < kWarp; ++lane) {
      if (done[lane] == paths_[lane].size() || paths_[lane][done[lane]] != earliest) continue;
      ++done[lane];
      ++lanes;
    }
    issue(earliest, lanes);
  }
}

void Tally::issue(const Instruction* first, int lanes) {
  using enum Operation;
  work_.of_threads += lanes * first->block_length;
  work_.of_warps += first->block_length;
  for (const Instruction& own : std::span(first, first->block_length)) {
    const bool is_float64 = own.type.is_floating() && own.type.bits == 64;
    const Operation operation = own.operation;
    if (operation == divide || operation == remainder || operation == root || operation == inverse_root ||
        operation == reciprocal) {
      ++(is_float64 ? work_.slow_float64 : work_.slow_others);
    } else if (is_float64 && operation != move && operation != select && operation != load &&
               operation != store) {
      ++work_.float64;
    }
  }
}

}  // namespace eegsweep::emulator::ptx
