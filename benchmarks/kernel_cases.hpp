#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// A call whose inputs are already in the back end's memory.
struct Workload {
  std::function<void()> run;
  Index items = 0;
};

struct KernelCase {
  const char* name;
  /// `scale` multiplies the size of the batch.
  Workload (*prepare)(Backend& backend, Index n, Index scale);
  std::vector<int> sizes;
  bool has_vendor_routine = true;
};

/// The kernels that dominate a sweep.
std::vector<KernelCase> kernel_cases();

}  // namespace eegsweep::kernels
