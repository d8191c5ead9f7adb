#pragma once

#include "kernels/cuda/bodies/spectral.hpp"

namespace eegsweep::kernels::cuda {

constexpr Index kLargestOwnOrder = 32;
constexpr int kMaxJacobiSweeps = 40;

/// The rotation that zeroes b in [[a, b], [b, c]], of a matrix whose largest entry is one.
template <class T>
struct JacobiRotation {
  EEGSWEEP_DEVICE JacobiRotation(T a, T b, T c)
      : is_needed(std::abs(b) > kEpsilon<T> * (std::sqrt(std::abs(a * c)) / 2 + kEpsilon<T>)) {
    const T half_gap = (c - a) / 2;
    tangent =
        is_needed ? b / (half_gap + std::copysign(std::sqrt(half_gap * half_gap + b * b), half_gap)) : 0;
    cos = 1 / std::sqrt(1 + tangent * tangent);
    sin = tangent * cos;
  }

  bool is_needed;
  T tangent, cos, sin;
};

/// Whitening, eigendecomposition and matrix function of one small matrix in one block's shared memory:
/// Jacobi's method in the parallel order of Brent & Luk (1985).
template <class T>
struct FusedJacobi {
  SpectralTask<T> task;

  /// An odd matrix gets a row and column of zeros, which no rotation touches.
  constexpr int order() const { return static_cast<int>(task.n + task.n % 2); }
  constexpr int threads() const { return threads_for(order() * order() / 2); }
  Geometry geometry() const {
    return {task.count, threads(), bytes_for<T>(2 * order() * (order() + 1) + 2 * order() + threads())};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Shared shared(block.template shared<T>(), order());
    const T scale = load(block, shared);
    bool converged = false;
    for (int sweep = 0; sweep < kMaxJacobiSweeps && !converged; ++sweep) {
      T rotated = 0;
      for (int round = 0; round < shared.m - 1; ++round) {
        if (block.rank() < shared.m / 2 && plan_rotation(shared, round, block.rank())) rotated = 1;
        block.sync();
        rotate(block, shared, round);
        block.sync();
      }
      converged = block_max(block, rotated, shared.scratch) == 0;
    }
    store(block, shared, scale,
          std::isinf(scale) ? Status::not_finite : (converged ? Status::ok : Status::not_converged));
  }

 private:
  struct Shared {
    EEGSWEEP_DEVICE Shared(T* memory, int even_order)
        : m(even_order),
          matrix(memory),
          vectors(matrix + m * (m + 1)),
          cos(vectors + m * (m + 1)),
          sin(cos + m / 2),
          function_values(sin + m / 2),
          scratch(function_values + m) {}

    EEGSWEEP_DEVICE T& a(int i, int j) const { return matrix[i * (m + 1) + j]; }
    EEGSWEEP_DEVICE T& v(int i, int j) const { return vectors[i * (m + 1) + j]; }
    /// The two rows of pair k in a round of a round-robin tournament.
    EEGSWEEP_DEVICE int first(int round, int k) const { return (round + k) % (m - 1); }
    EEGSWEEP_DEVICE int second(int round, int k) const {
      return k == 0 ? m - 1 : (round + m - 1 - k) % (m - 1);
    }

    int m;
    T *matrix, *vectors, *cos, *sin, *function_values, *scratch;
  };

  /// Leaves the matrix over its largest magnitude, which it returns, and the identity as the vectors.
  template <class Block>
  EEGSWEEP_DEVICE T load(Block block, Shared shared) const {
    const int n = static_cast<int>(task.n), m = shared.m;
    const T* c = task.matrices.at(block.index(), n * n);
    const T* w = task.whiteners.batch != nullptr ? task.whiteners.at(block.index(), n * n) : nullptr;
    for (int e = block.rank(); w != nullptr && e < n * n; e += block.size()) {
      T sum = 0;
      for (int k = 0; k < n; ++k) sum += w[e / n * n + k] * c[k * n + e % n];
      shared.v(e / n, e % n) = sum;
    }
    block.sync();
    T largest = std::numeric_limits<T>::min();
    for (int e = block.rank(); e < m * m; e += block.size()) {
      const int i = std::max(e / m, e % m), j = std::min(e / m, e % m);
      T entry = i < n && w == nullptr ? c[i * n + j] : 0;
      for (int k = 0; i < n && w != nullptr && k < n; ++k) entry += shared.v(i, k) * w[j * n + k];
      shared.a(e / m, e % m) = entry;
      largest = std::max(largest, magnitude(entry));
    }
    largest = block_max(block, largest, shared.scratch);
    for (int e = block.rank(); e < m * m; e += block.size()) {
      shared.a(e / m, e % m) = std::isinf(largest) ? 0 : shared.a(e / m, e % m) / largest;
      shared.v(e / m, e % m) = e / m == e % m ? 1 : 0;
    }
    block.sync();
    return largest;
  }

  /// Returns whether pair k still needs rotating.
  static EEGSWEEP_DEVICE bool plan_rotation(Shared shared, int round, int k) {
    const int p = shared.first(round, k), q = shared.second(round, k);
    const JacobiRotation<T> rotation(shared.a(p, p), shared.a(p, q), shared.a(q, q));
    shared.cos[k] = rotation.cos;
    shared.sin[k] = rotation.sin;
    return rotation.is_needed;
  }

  static EEGSWEEP_DEVICE void turn(Shared shared, int k, T& first, T& second) {
    const T old_first = first;
    first = shared.cos[k] * old_first - shared.sin[k] * second;
    second = shared.sin[k] * old_first + shared.cos[k] * second;
  }

  /// Each thread owns the 2 × 2 blocks where two pairs cross, so rows and columns turn in one step.
  template <class Block>
  static EEGSWEEP_DEVICE void rotate(Block block, Shared shared, int round) {
    const int pairs = shared.m / 2;
    for (int e = block.rank(); e < pairs * pairs; e += block.size()) {
      const int k = e / pairs, l = e % pairs;
      if (l > k) continue;
      const int p = shared.first(round, k), q = shared.second(round, k), r = shared.first(round, l),
                s = shared.second(round, l);
      T pr = shared.a(p, r), ps = shared.a(p, s), qr = shared.a(q, r), qs = shared.a(q, s);
      if (k == l) {
        const T moved = shared.sin[k] / shared.cos[k] * ps;
        pr -= moved;
        qs += moved;
        ps = qr = 0;
      } else {
        turn(shared, k, pr, qr);
        turn(shared, k, ps, qs);
        turn(shared, l, pr, ps);
        turn(shared, l, qr, qs);
      }
      shared.a(p, r) = shared.a(r, p) = pr;
      shared.a(p, s) = shared.a(s, p) = ps;
      shared.a(q, r) = shared.a(r, q) = qr;
      shared.a(q, s) = shared.a(s, q) = qs;
    }
    for (int e = block.rank(); e < pairs * shared.m; e += block.size()) {
      const int k = e / shared.m, j = e % shared.m;
      turn(shared, k, shared.v(shared.first(round, k), j), shared.v(shared.second(round, k), j));
    }
  }

  template <class Block>
  EEGSWEEP_DEVICE void store(Block block, Shared shared, T scale, Status status) const {
    const int n = static_cast<int>(task.n), own = block.rank();
    if (own < n) {
      T least = shared.a(own, own), greatest = least;
      int place = 0;
      for (int k = 0; k < n; ++k) {
        const T other = shared.a(k, k);
        least = std::min(least, other);
        greatest = std::max(greatest, other);
        place += other < shared.a(own, own) || (other == shared.a(own, own) && k < own) ? 1 : 0;
      }
      status = task.judge(status, least * scale, greatest * scale);
      const T value = status == Status::ok ? shared.a(own, own) * scale : 1;
      if (own == 0) task.statuses[block.index()] = static_cast<int>(status);
      if (task.values != nullptr) task.values[block.index() * n + place] = value;
      for (int j = 0; task.vectors != nullptr && j < n; ++j)
        task.vectors[(block.index() * n + place) * n + j] = shared.v(own, j);
      if (task.result != nullptr) shared.function_values[own] = task.applied(value);
    }
    block.sync();
    for (int e = own; task.result != nullptr && e < n * n; e += block.size()) {
      T sum = 0;
      for (int k = 0; k < n; ++k) sum += shared.v(k, e / n) * shared.v(k, e % n) * shared.function_values[k];
      task.result[block.index() * n * n + e] = sum;
    }
  }
};

}  // namespace eegsweep::kernels::cuda
