#pragma once

#include "kernels/backend.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {

struct SelfTest {
  /// One row for each kernel, with its error, tolerance and time at each size.
  reports::Table table;
  /// Each kernel and size that disagreed with the reference back end, or could not run.
  std::vector<std::string> failures;
};

/// The short form has one size on each side of the divide between own and vendor kernels.
SelfTest self_test(kernels::Backend& backend, bool short_form);

}  // namespace eegsweep::host
