#pragma once

#include <string>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/checks/random_problems.hpp"

namespace eegsweep::kernels {

struct CheckSize {
  /// The order of the matrices, or the number of channels.
  Index n = 0;
  /// Problems in the batch; at least 2.
  Index count = 0;
  double condition = 10;

  auto operator<=>(const CheckSize&) const = default;
};

struct CheckResult {
  /// The largest difference from the reference, over the reference's largest magnitude. It is
  /// infinite if either back end failed a problem.
  double error = 0;
  /// Derived from the precision's epsilon, the size and the conditioning.
  double tolerance = 0;
  /// The back end's time, transfers included.
  double seconds = 0;

  bool passed() const { return error <= tolerance; }
};

std::vector<std::string> checked_kernels();

/// The least sizes that between them take every way that a GPU has for the kernel.
std::vector<CheckSize> sizes_of_every_path(const std::string& kernel);

/// The inputs of every kernel at one size. Several threads may check with them at once.
struct SeededProblems {
  explicit SeededProblems(CheckSize wanted);

  CheckSize size;
  HostBatch signals, long_signal, matrices, others, transforms;
};

/// Runs one kernel of `backend` and of the reference back end on the same problems. The judge of a learner is
/// `textbook_learner`.
CheckResult check_against_reference(Backend& backend, const std::string& kernel,
                                    const SeededProblems& problems);
CheckResult check_against_reference(Backend& backend, const std::string& kernel, CheckSize size);

/// The same in two steps, so that many results of the slow reference can be found side by side.
std::vector<double> reference_result(const std::string& kernel, const SeededProblems& problems);
CheckResult check_against(const std::vector<double>& expected, Backend& backend, const std::string& kernel,
                          const SeededProblems& problems);

}  // namespace eegsweep::kernels
