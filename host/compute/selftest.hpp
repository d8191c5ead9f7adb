#pragma once

#include <optional>
#include "kernels/backend.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {

struct SelfTest {
  /// One row for each kernel, with its error, tolerance and time at each size.
  reports::Table table;
  /// Each kernel and size that disagreed with the reference back end, or could not run.
  std::vector<std::string> failures;
};

/// Hears of each check before it starts, as in "csp at n = 22".
using CheckListener = std::function<void(const std::string&)>;

SelfTest self_test(kernels::Backend& backend, const CheckListener& listener = {});

/// A short form that still takes every path. Returns its first failure, or nothing.
std::optional<std::string> first_fault_of(kernels::Backend& backend, const CheckListener& listener = {});

}  // namespace eegsweep::host
