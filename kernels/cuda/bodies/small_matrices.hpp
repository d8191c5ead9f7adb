#pragma once

// Matrices so small that a block for each would leave most of its threads idle. These kernels give each one
// a single thread, and need no barrier.

#include "kernels/cuda/bodies/jacobi.hpp"
#include "kernels/cuda/bodies/spectral.hpp"

namespace eegsweep::kernels::cuda {

constexpr Index kLargestThreadOrder = 8;

template <class T>
struct DivideByTrace {
  T* matrices;
  Index n;

  EEGSWEEP_DEVICE void operator()(Index k) const {
    T* matrix = matrices + k * n * n;
    double trace = 0;
    for (Index i = 0; i < n; ++i) trace += matrix[i * (n + 1)];
    const auto scale = static_cast<T>(trace == 0 ? 1 : 1 / trace);
    for (Index e = 0; e < n * n; ++e) matrix[e] *= scale;
  }
};

/// Whitening, eigendecomposition by the cyclic Jacobi method, and matrix function in one. The threads'
/// matrices are interleaved in shared memory, so that a warp's accesses meet in no bank.
template <class T>
struct ThreadJacobi {
  SpectralTask<T> task;

  /// As many as 32 KiB have room for in float64.
  constexpr int threads() const {
    return task.n <= 2 ? kMaxThreads : (task.n <= 4 ? kMaxThreads / 2 : kWarp);
  }
  Geometry geometry() const {
    return {blocks_for(task.count, threads()), threads(), bytes_for<T>(2 * task.n * task.n * threads())};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index problem = block.index() * block.size() + block.rank();
    if (problem >= task.count || !task.pending.has(problem)) return;
    const Own own{block.template shared<T>() + block.rank(), static_cast<int>(task.n), block.size()};
    const T scale = load(own, problem);
    bool converged = false;
    for (int sweep = 0; sweep < kMaxJacobiSweeps && !converged; ++sweep) converged = !run_sweep(own);
    store(own, problem, scale,
          std::isinf(scale) ? Status::not_finite : (converged ? Status::ok : Status::not_converged));
  }

 private:
  /// One thread's matrix, and its eigenvectors in rows.
  struct Own {
    T* first;
    int n, step;

    EEGSWEEP_DEVICE T& a(int i, int j) const { return first[(i * n + j) * step]; }
    EEGSWEEP_DEVICE T& v(int i, int j) const { return a(n + i, j); }
  };

  /// Leaves the matrix over its largest magnitude, which it returns, and the identity as the vectors.
  EEGSWEEP_DEVICE T load(Own own, Index problem) const {
    const int n = own.n;
    const T* c = task.matrices.at(problem, n * n);
    const T* w = task.whiteners.batch != nullptr ? task.whiteners.at(problem, n * n) : nullptr;
    T largest = std::numeric_limits<T>::min();
    for (int i = 0; i < n; ++i) {
      // Row i of W C.
      for (int l = 0; w != nullptr && l < n; ++l) {
        T sum = 0;
        for (int k = 0; k < n; ++k) sum += w[i * n + k] * c[k * n + l];
        own.v(0, l) = sum;
      }
      for (int j = 0; j <= i; ++j) {
        T entry = w == nullptr ? c[i * n + j] : 0;
        for (int l = 0; w != nullptr && l < n; ++l) entry += own.v(0, l) * w[j * n + l];
        own.a(i, j) = entry;
        largest = std::max(largest, magnitude(own.a(i, j)));
      }
    }
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j) {
        own.a(i, j) = own.a(j, i) = std::isinf(largest) ? 0 : own.a(i, j) / largest;
        own.v(i, j) = own.v(j, i) = i == j ? 1 : 0;
      }
    }
    return largest;
  }

  /// Returns whether anything still needed rotating.
  static EEGSWEEP_DEVICE bool run_sweep(Own own) {
    bool rotated = false;
    for (int p = 0; p < own.n; ++p) {
      for (int q = p + 1; q < own.n; ++q) {
        const T a = own.a(p, p), b = own.a(p, q), c = own.a(q, q);
        const JacobiRotation<T> turn(a, b, c);
        rotated = rotated || turn.is_needed;
        for (int j = 0; j < own.n; ++j) {
          const T upper = own.a(p, j), lower = own.a(q, j), first = own.v(p, j), second = own.v(q, j);
          own.a(p, j) = own.a(j, p) = turn.cos * upper - turn.sin * lower;
          own.a(q, j) = own.a(j, q) = turn.sin * upper + turn.cos * lower;
          own.v(p, j) = turn.cos * first - turn.sin * second;
          own.v(q, j) = turn.sin * first + turn.cos * second;
        }
        own.a(p, p) = a - turn.tangent * b;
        own.a(q, q) = c + turn.tangent * b;
        own.a(p, q) = own.a(q, p) = 0;
      }
    }
    return rotated;
  }

  EEGSWEEP_DEVICE void store(Own own, Index problem, T scale, Status status) const {
    const int n = own.n;
    T least = own.a(0, 0), greatest = least;
    for (int k = 1; k < n; ++k) {
      least = std::min(least, own.a(k, k));
      greatest = std::max(greatest, own.a(k, k));
    }
    status = task.judge(status, least * scale, greatest * scale);
    task.statuses[problem] = static_cast<int>(status);
    for (int k = 0; k < n; ++k) {
      const Index row = problem * n + ascending_place(n, k, [own](int l) { return own.a(l, l); });
      if (task.values != nullptr) task.values[row] = status == Status::ok ? own.a(k, k) * scale : 1;
      if (task.function_values != nullptr)
        task.function_values[row] = task.applied(own.a(k, k) * scale, status);
      for (int j = 0; task.vectors != nullptr && j < n; ++j) task.vectors[row * n + j] = own.v(k, j);
    }
    if (task.result == nullptr) return;
    for (int k = 0; k < n; ++k) own.a(k, k) = task.applied(own.a(k, k) * scale, status);
    for (int e = 0; e < n * n; ++e) {
      T sum = 0;
      for (int k = 0; k < n; ++k) sum += own.v(k, e / n) * own.v(k, e % n) * own.a(k, k);
      task.result[problem * n * n + e] = sum;
    }
  }
};

}  // namespace eegsweep::kernels::cuda
