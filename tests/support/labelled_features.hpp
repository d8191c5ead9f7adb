#pragma once

#include "host/learning/matrix.hpp"
#include "kernels/checks/random_problems.hpp"

namespace eegsweep::testing {

inline host::Matrix normal_matrix(host::Index rows, host::Index cols, unsigned seed) {
  return host::Matrix::Map(kernels::random_normal({1, rows, cols}, seed).values.data(), rows, cols);
}

/// Gaussian features whose class means lie `separation` apart along the first. Labels take turns.
struct LabelledFeatures {
  LabelledFeatures(host::Index trials, host::Index count, int classes, double separation, unsigned seed)
      : features(normal_matrix(trials, count, seed)), labels(trials) {
    for (int k = 0; k < trials; ++k) {
      labels[k] = k % classes;
      features(k, 0) += separation * labels[k];
    }
  }

  host::Matrix features;
  std::vector<int> labels;
};

}  // namespace eegsweep::testing
