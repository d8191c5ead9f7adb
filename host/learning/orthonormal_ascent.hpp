#pragma once

#include <functional>

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

struct Slope {
  double value;
  Matrix gradient;
};

using Objective = std::function<Slope(const Matrix&)>;

/// Climbs from `start` to a local maximum over orthonormal rows that are also orthogonal to the orthonormal
/// rows of `fixed`: at most 100 projected gradient steps of Barzilai and Borwein's length, each shortened
/// until it gains. The objective must depend only on the span of the rows, as far as they are orthonormal.
Matrix ascend(const Objective& objective, const Matrix& start, const Matrix& fixed = {});

}  // namespace eegsweep::host
