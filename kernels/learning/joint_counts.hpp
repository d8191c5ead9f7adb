#pragma once

#include "kernels/tables.hpp"

namespace eegsweep::learning {

/// The mutual information in bits between the rows and the columns of a table of counts, which it overwrites.
/// The table has no gaps, `work` has room for a row or a column, and both are aligned for vectors. Many
/// features tie but for rounding, so every caller must get its sums in this one order.
double information_of_counts(kernels::WritableTable counts, double* work);

}  // namespace eegsweep::learning
