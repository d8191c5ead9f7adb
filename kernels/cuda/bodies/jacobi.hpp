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

/// Whitening, eigendecomposition and matrix function of small matrices in shared memory: Jacobi's method in
/// the parallel order of Brent & Luk (1985). A block holds a few matrices, with a thread for each row. One
/// that has converged is diagonal, so that its neighbours' further sweeps leave it as it is.
template <class T>
struct FusedJacobi {
  SpectralTask<T> task;
  int per_block = matrices_that_fill_warps();

  /// An odd matrix gets a row and column of zeros, which no rotation touches.
  constexpr int order() const { return static_cast<int>(task.n + task.n % 2); }
  constexpr int values_per_matrix() const { return 2 * order() * (order() + 2); }
  Geometry geometry() const {
    return {blocks_for(task.count, per_block), threads_for(per_block * order()),
            kReducingBytes + bytes_for<T>(per_block * values_per_matrix())};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const int m = order(), pairs = m / 2;
    // Half as many threads plan the rotations, and they sit together.
    const Seat own = seat_of(block, m), planner = seat_of(block, pairs);
    if (block_max(block, own.is_taken ? 1.0F : 0.0F) == 0) return;
    const T scale = load(block, own);
    bool goes_on = true, has_rotated = false;
    for (int sweep = 0; sweep < kMaxJacobiSweeps && goes_on; ++sweep) {
      has_rotated = false;
      for (int round = 0; round < m - 1; ++round) {
        if (planner.is_taken && plan_rotation(planner, round)) has_rotated = true;
        block.sync();
        if (own.is_taken) rotate(own, round);
        block.sync();
      }
      if (planner.is_taken) planner.cos(planner.place) = has_rotated ? 1 : 0;
      goes_on = block_max(block, has_rotated ? 1.0F : 0.0F) > 0;
    }
    if (own.is_taken && own.place < task.n) store_row(own, scale);
    block.sync();
    if (own.is_taken && own.place < task.n && task.result != nullptr) store_result(own);
  }

 private:
  /// A thread's matrix in shared memory, and its place among the threads of that matrix.
  struct Seat {
    T* memory;
    Index problem;
    int m, place;
    bool is_taken;

    EEGSWEEP_DEVICE T& a(int i, int j) const { return memory[i * (m + 1) + j]; }
    EEGSWEEP_DEVICE T& v(int i, int j) const { return a(m + i, j); }
    EEGSWEEP_DEVICE T& cos(int k) const { return a(2 * m, k); }
    EEGSWEEP_DEVICE T& sin(int k) const { return a(2 * m, m / 2 + k); }
    EEGSWEEP_DEVICE T& of_row(int i) const { return a(2 * m, m + i); }
    /// The two rows of pair k in a round of a round-robin tournament.
    EEGSWEEP_DEVICE int first(int round, int k) const { return round + k - (round + k < m - 1 ? 0 : m - 1); }
    EEGSWEEP_DEVICE int second(int round, int k) const {
      return k == 0 ? m - 1 : round - k + (round < k ? m - 1 : 0);
    }
    EEGSWEEP_DEVICE void turn(int k, T& upper, T& lower) const {
      const T old_upper = upper, old_lower = lower, c = cos(k), s = sin(k);
      upper = c * old_upper - s * old_lower;
      lower = s * old_upper + c * old_lower;
    }
  };

  /// The number that leaves the fewest lanes idle, within 40 KiB and four warps.
  constexpr int matrices_that_fill_warps() const {
    int best = 1;
    for (int count = 2; count * order() <= 4 * kWarp && bytes_for<T>(count * values_per_matrix()) <= 40 << 10;
         ++count) {
      if (count * threads_for(best * order()) >= best * threads_for(count * order())) best = count;
    }
    return best;
  }

  template <class Block>
  EEGSWEEP_DEVICE Seat seat_of(Block block, int threads_each) const {
    const int matrix = block.rank() / threads_each;
    const Index problem = block.index() * per_block + matrix;
    return {reinterpret_cast<T*>(block.template shared<double>() + kReducingValues) +
                matrix * values_per_matrix(),
            problem, order(), block.rank() % threads_each,
            matrix < per_block && problem < task.count && task.pending.has(problem)};
  }

  /// Leaves the matrix over its largest magnitude, which it returns, and the identity as the vectors.
  template <class Block>
  EEGSWEEP_DEVICE T load(Block block, Seat own) const {
    if (own.is_taken) load_column(own);
    block.sync();
    T largest = std::numeric_limits<T>::min();
    for (int i = 0; own.is_taken && i < own.m; ++i) largest = std::max(largest, own.of_row(i));
    // Only this thread touches the mirrors of its entries, so the matrix is exactly symmetric.
    for (int i = own.place, j = own.place; own.is_taken && i < own.m; ++i)
      own.a(i, j) = own.a(j, i) = std::isinf(largest) ? 0 : own.a(i, j) / largest;
    block.sync();
    return largest;
  }

  /// Column j of W C Wᵀ is W (C wⱼ).
  EEGSWEEP_DEVICE void load_column(Seat own) const {
    const int n = static_cast<int>(task.n), j = own.place;
    const T* c = task.matrices.at(own.problem, n * n);
    const T* w = task.whiteners.batch != nullptr ? task.whiteners.at(own.problem, n * n) : nullptr;
    for (int i = 0; w != nullptr && i < n && j < n; ++i) {
      T sum = 0;
      for (int k = 0; k < n; ++k) sum += c[i * n + k] * w[j * n + k];
      own.v(i, j) = sum;
    }
    T largest = 0;
    for (int i = 0; i < own.m; ++i) {
      const bool exists = i < n && j < n;
      T entry = exists && w == nullptr ? c[i * n + j] : 0;
      for (int k = 0; exists && w != nullptr && k < n; ++k) entry += w[i * n + k] * own.v(k, j);
      own.a(i, j) = entry;
      largest = std::max(largest, magnitude(entry));
    }
    own.of_row(j) = largest;
    for (int i = 0; i < own.m; ++i) own.v(i, j) = i == j ? 1 : 0;
  }

  /// Also turns the pair's own 2 × 2 block. Returns whether that still needed rotating.
  static EEGSWEEP_DEVICE bool plan_rotation(Seat planner, int round) {
    const int k = planner.place, p = planner.first(round, k), q = planner.second(round, k);
    const T between = planner.a(p, q);
    const JacobiRotation<T> rotation(planner.a(p, p), between, planner.a(q, q));
    planner.cos(k) = rotation.cos;
    planner.sin(k) = rotation.sin;
    planner.a(p, p) -= rotation.tangent * between;
    planner.a(q, q) += rotation.tangent * between;
    planner.a(p, q) = planner.a(q, p) = 0;
    return rotation.is_needed;
  }

  /// Two threads share the 2 × 2 blocks where pair k crosses the pairs up to half a circle after it, so rows
  /// and columns turn in one step. Each also turns one column of the vectors.
  static EEGSWEEP_DEVICE void rotate(Seat own, int round) {
    const int pairs = own.m / 2, k = own.place / 2, p = own.first(round, k), q = own.second(round, k);
    EEGSWEEP_ROLLED
    for (int ahead = 1 + own.place % 2; 2 * ahead < pairs + (2 * k < pairs ? 1 : 0); ahead += 2) {
      const int l = k + ahead - (k + ahead < pairs ? 0 : pairs), r = own.first(round, l),
                s = own.second(round, l);
      T pr = own.a(p, r), ps = own.a(p, s), qr = own.a(q, r), qs = own.a(q, s);
      own.turn(k, pr, qr);
      own.turn(k, ps, qs);
      own.turn(l, pr, ps);
      own.turn(l, qr, qs);
      own.a(p, r) = own.a(r, p) = pr;
      own.a(p, s) = own.a(s, p) = ps;
      own.a(q, r) = own.a(r, q) = qr;
      own.a(q, s) = own.a(s, q) = qs;
    }
    for (int l = 0; l < pairs; ++l)
      own.turn(l, own.v(own.first(round, l), own.place), own.v(own.second(round, l), own.place));
  }

  /// The cosines say which pairs still rotated in the last sweep.
  EEGSWEEP_DEVICE void store_row(Seat own, T scale) const {
    const int n = static_cast<int>(task.n), i = own.place;
    Status status = Status::ok;
    T least = own.a(i, i), greatest = least;
    int place = 0;
    for (int k = 0; k < n; ++k) {
      const T other = own.a(k, k);
      least = std::min(least, other);
      greatest = std::max(greatest, other);
      place += other < own.a(i, i) || (other == own.a(i, i) && k < i) ? 1 : 0;
      if (own.cos(k / 2) != 0) status = Status::not_converged;
    }
    status = task.judge(std::isinf(scale) ? Status::not_finite : status, least * scale, greatest * scale);
    const T value = status == Status::ok ? own.a(i, i) * scale : 1;
    if (i == 0) task.statuses[own.problem] = static_cast<int>(status);
    if (task.values != nullptr) task.values[own.problem * n + place] = value;
    for (int j = 0; task.vectors != nullptr && j < n; ++j)
      task.vectors[(own.problem * n + place) * n + j] = own.v(i, j);
    if (task.result != nullptr) own.of_row(i) = task.applied(value);
  }

  EEGSWEEP_DEVICE void store_result(Seat own) const {
    const int n = static_cast<int>(task.n), j = own.place;
    for (int i = 0; i < n; ++i) {
      T sum = 0;
      for (int k = 0; k < n; ++k) sum += own.v(k, i) * own.v(k, j) * own.of_row(k);
      task.result[(own.problem * n + i) * n + j] = sum;
    }
  }
};

}  // namespace eegsweep::kernels::cuda
