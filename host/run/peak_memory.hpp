#pragma once

#include "kernels/backend.hpp"

namespace eegsweep::host {

/// The most memory that some work needs, in the process and on its GPU together. It leaves out what starting
/// the GPU took, since NVIDIA's libraries and the self-test would hide the differences between methods.
class PeakMemory {
 public:
  /// Construct it before the back end is chosen.
  PeakMemory();

  /// Call it once the back end is ready, and before the work.
  void start_work(kernels::Backend& backend);
  kernels::Index bytes(kernels::Backend& backend) const;

 private:
  kernels::Index resident_before_;
  kernels::Index taken_by_start_ = 0;
};

}  // namespace eegsweep::host
