#pragma once

#include <vector>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// Matrices in main memory, laid out as a back end's are.
struct HostBatch {
  Shape shape;
  std::vector<double> values;
};

/// Independent standard normal entries.
HostBatch random_normal(Shape shape, unsigned seed);

/// SPD matrices that scatter around a centre, as the covariances of one recording's trials do. The
/// centre has the given condition number and a random eigenbasis.
HostBatch random_covariances(Index count, Index n, double condition, unsigned seed);

}  // namespace eegsweep::kernels
