#pragma once

// The Hessian of half the squared Riemannian distance from the identity to a matrix C. If the rows of U are
// the eigenvectors of C, it takes a symmetric X to Uᵀ (F ∘ (U X Uᵀ)) U, where F(a, b) = h coth h, and h is
// half the difference of the logarithms of eigenvalues a and b.

#include "kernels/cuda/bodies/square_products.hpp"

namespace eegsweep::kernels::cuda {

/// That product for `count` matrices, of which it needs the decompositions.
template <class T>
struct HessianTask {
  const T* log_values;
  const T* vectors;
  Picked<T> directions;
  T* products;
  Index count;
  int n;
  Pending pending = {};
};

/// F for two logarithms, right to about 10⁻⁷. That is enough for a Newton step, whose own error is larger.
EEGSWEEP_DEVICE float curvature(float first_log, float second_log) {
  const float h = std::abs(first_log - second_log) / 2;
  // The closed form would lose digits near zero, where the series needs few terms.
  const float s = h * h;
  if (h < 0.5F) return 1 + s * (1.F / 3 - s * (1.F / 45 - s * (2.F / 945 - s * (1.F / 4725))));
  const float ratio = std::exp(-2 * h);
  return h * (1 + ratio) / (1 - ratio);
}

/// All four products of one matrix, in float32 at either precision. Only the gradient decides where a search
/// ends, and a step whose relative error is 10⁻⁶ leaves no more than that of the gradient.
template <class T>
struct HessianProducts {
  static constexpr Residency kResidency{.threads = kMaxThreads, .blocks = 3};

  HessianTask<T> task;

  constexpr SquareTiling<float> tiling() const { return {.n = task.n, .squares = 3}; }
  Geometry geometry() const { return tiling().geometry(task.count); }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    if (task.pending.is_empty()) return;
    const int n = task.n;
    const SquareProducts<float, Block> own(block, tiling(), task.count, task.pending);
    float* u = own.square(0);
    float* u_transposed = own.square(1);
    float* work = own.square(2);
    float* logs = own.vector();

    if (own.has_work()) {
      const T* vectors = task.vectors + own.problem() * n * n;
      const T* direction = task.directions.at(own.problem(), n * n);
      own.for_entries([&](int i, int j, bool exists) {
        const auto entry = static_cast<float>(exists ? vectors[i * n + j] : 0);
        own.at(u, i, j) = entry;
        own.at(u_transposed, j, i) = entry;
        own.at(work, i, j) = static_cast<float>(exists ? direction[i * n + j] : 0);
      });
      own.for_vector([&](int j, bool exists) {
        logs[j] = static_cast<float>(exists ? task.log_values[own.problem() * n + j] : 0);
      });
    }

    own.multiply(work, u_transposed, work);
    own.multiply(u_transposed, work, work,
                 [logs](int a, int b, float entry) { return entry * curvature(logs[a], logs[b]); });
    own.multiply(work, u, work);
    own.multiply(u, work, work);
    own.store_symmetric(work, task.products);
  }
};

/// Multiplies one entry by F, between the products that cuBLAS makes of larger matrices. An entry of the
/// lower triangle also sets its mirror.
template <class T>
struct ApplyCurvature {
  const T* log_values;
  int n;
  T* matrices;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const int triangle = n * (n + 1) / 2;
    const Index problem = item / triangle;
    const auto [i, j] = lower_entry(static_cast<int>(item - problem * triangle));
    const T* logs = log_values + problem * n;
    T* matrix = matrices + problem * n * n;
    matrix[i * n + j] *= curvature(static_cast<float>(logs[i]), static_cast<float>(logs[j]));
    matrix[j * n + i] = matrix[i * n + j];
  }
};

}  // namespace eegsweep::kernels::cuda
