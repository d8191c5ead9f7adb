#pragma once

// Seeded problems on which the benchmarks and `eegsweep gpu-report` time each kernel.

#include <vector>

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// A call whose inputs are already in the back end's memory.
struct Workload {
  std::function<void()> run;
  /// Samples, multiply-adds, matrices or folds, as each kernel's definition says.
  Index items = 0;
  /// The arithmetic of the textbook method, where a multiply-add counts as two. An iteration counts one step.
  double operations = 0;
  /// How many numbers must be read or written at least.
  Index numbers = 0;
};

struct KernelCase {
  /// What a GPU's own kernel can be compared with.
  enum class Peers : std::uint8_t {
    /// Its counterpart on the CPU is the `Learner`, and no operation of the back end.
    none,
    cpu,
    cpu_and_vendor
  };

  const char* name;
  /// `n` is the number of channels or features, and `scale` multiplies the size of the batch.
  Workload (*prepare)(Backend& backend, Index n, Index scale);
  /// The commonest comes first.
  std::vector<int> sizes;
  Peers peers;
};

/// Those that dominate a sweep come first.
std::vector<KernelCase> kernel_cases();

}  // namespace eegsweep::kernels
