#pragma once

#include <span>

#include "tests/emulator/emulator.hpp"
#include "tests/emulator/ptx/tally.hpp"

namespace eegsweep::emulator::ptx {

/// What each thread of one launch runs, on the emulator's fibres. It throws, and so fails the launch, at an
/// access that is not aligned, or not within the parameter, the block's shared memory or an allocation of the
/// device. It must not outlive `kernel`, nor a `tally` that is to count its work.
Body body_of(const Kernel& kernel, std::span<const std::byte> parameter, Index shared_bytes,
             Tally* tally = nullptr);

}  // namespace eegsweep::emulator::ptx
