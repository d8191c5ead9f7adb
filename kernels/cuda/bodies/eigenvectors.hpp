#pragma once

// The eigenvectors, from the reflections and rotations that the kernels of tridiagonal.hpp have written down.

#include "kernels/cuda/bodies/tridiagonal.hpp"

namespace eegsweep::kernels::cuda {

/// A block forms Q Z of one matrix, with a thread for each row. While the threads apply one reflection or
/// sweep, the next is on its way from global memory.
template <class Row>
struct FormEigenvectors {
  using T = typename Row::Number;
  static constexpr Residency kResidency = Row::kResidency;

  TridiagonalProblems<T> problems;

  Geometry geometry() const { return problems.template geometry_of_rows<Row>(); }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    if (!problems.pending.has(block.index())) return;
    const int n = problems.n;
    const int i = block.rank();
    Row row(shared_after_reducing<T>(block) + 2 * block.size(), n, i);
    row.rising(i < n ? n : 0, [&](int j) {
      for (int r = j; r < j + kChunk; ++r) row[r] = r == i ? 1 : 0;
    });

    replay_reflections(block, row);
    replay_rotations(block, row);

    const int* places = problems.places + block.index() * n;
    T* vectors = problems.matrix(block.index());
    row.rising(i < n ? n : 0, [&](int j) {
      for (int r = j; r < j + kChunk; ++r) {
        if (r < n) vectors[places[r] * n + i] = row[r];
      }
    });
  }

 private:
  template <class Block>
  EEGSWEEP_DEVICE void replay_reflections(Block block, Row& row) const {
    const int n = problems.n;
    const int i = block.rank();
    const T* column = problems.matrix(block.index()) + std::min(i, n - 1);
    T* v = shared_after_reducing<T>(block);

    T ahead = column[(n - 1) * n];
    EEGSWEEP_ROLLED
    for (int k = n - 1; k > 1; --k) {
      v[i] = i < k ? ahead : 0;
      ahead = column[(k - 1) * n];
      block.sync();

      const int length = i < n ? k : 0;
      const T along = product_of_row<0>(row, v, length);
      row.rising(length, [&](int j) {
        const auto v_j = Chunk<T>::at(v, j);
        for (int r = 0; r < kChunk; ++r) row[j + r] -= along * v_j[r];
      });
      block.sync();
    }
  }

  template <class Block>
  EEGSWEEP_DEVICE void replay_rotations(Block block, Row& row) const {
    const int n = problems.n;
    const int i = block.rank();
    const QlSweep* sweeps = problems.sweeps_of(block.index());
    const GivensRotation<T>* next = problems.rotations_of(block.index()) + std::min(i, n - 1);
    auto* staged = shared_after_reducing<GivensRotation<T>>(block);

    GivensRotation<T> ahead = *next;
    EEGSWEEP_ROLLED
    for (QlSweep sweep = *sweeps; sweep.rotations() > 0;) {
      // The planes outside the sweep get the identity.
      const int plane = sweep.first + i;
      staged[plane < block.size() ? plane : plane - block.size()] =
          plane < sweep.last ? ahead : GivensRotation<T>{1, 0};
      next += sweep.rotations();
      ahead = *next;
      const QlSweep following = *++sweeps;
      block.sync();

      if (i < n) row.falling(sweep.first, sweep.last, [&](int j) { rotate_chunk(row, staged, j); });
      block.sync();
      sweep = following;
    }
  }

  /// It reads all rotations before it writes, since the compiler cannot tell them from a row in shared
  /// memory.
  static EEGSWEEP_DEVICE void rotate_chunk(Row& row, const GivensRotation<T>* staged, int j) {
    GivensRotation<T> rotations[kChunk];
    for (int r = 0; r < kChunk; ++r) rotations[r] = staged[j + r];

    T right = row[j + kChunk];
    for (int r = kChunk - 1; r >= 0; --r) {
      const T left = row[j + r];
      row[j + r + 1] = rotations[r].sin * left + rotations[r].cos * right;
      // In this order, the next rotation waits for a single instruction.
      right = std::fma(-rotations[r].sin, right, rotations[r].cos * left);
    }
    row[j] = right;
  }
};

/// A thread forms one column of Q Z, for the few that CSP needs. It applies the rotations to a unit vector,
/// from the last to the first, and then the reflections. The threads' vectors are interleaved in shared
/// memory.
template <class T>
struct FormSomeEigenvectors {
  TridiagonalProblems<T> problems;
  WantedVectors wanted;
  T* vectors;

  constexpr int each() const { return wanted.count(problems.n); }
  Geometry geometry() const {
    return {blocks_for(problems.count * each(), kWarp), kWarp, bytes_for<T>(problems.n * kWarp)};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index item = block.index() * kWarp + block.rank();
    const Index problem = item / each();
    if (problem >= problems.count || !problems.pending.has(problem)) return;
    const int n = problems.n;
    const int place = wanted.place_of(problem, n, static_cast<int>(item - problem * each()));
    const Vector x{block.template shared<T>() + block.rank()};
    for (int i = 0; i < n; ++i) x[i] = problems.places[problem * n + i] == place ? 1 : 0;

    apply_rotations(problem, x);
    apply_reflections(problem, x);
    for (int i = 0; i < n; ++i) vectors[item * n + i] = x[i];
  }

 private:
  /// So many rotations are on their way from global memory at once.
  static constexpr int kLoads = 8;

  struct Vector {
    T* first;

    EEGSWEEP_DEVICE T& operator[](int i) const { return first[i * kWarp]; }
  };

  EEGSWEEP_DEVICE void apply_rotations(Index problem, Vector x) const {
    const QlSweep* sweeps = problems.sweeps_of(problem);
    const GivensRotation<T>* record = problems.rotations_of(problem);
    int left = 0;
    for (; sweeps[left].rotations() > 0; ++left) record += sweeps[left].rotations();

    EEGSWEEP_ROLLED
    for (; left > 0; --left) {
      const QlSweep sweep = sweeps[left - 1];
      record -= sweep.rotations();
      apply_sweep(sweep, record, x);
    }
  }

  static EEGSWEEP_DEVICE void apply_sweep(QlSweep sweep, const GivensRotation<T>* record, Vector x) {
    const int count = sweep.rotations();
    T upper = x[sweep.first];
    EEGSWEEP_ROLLED
    for (int done = 0; done < count; done += kLoads) {
      GivensRotation<T> rotations[kLoads];
      for (int r = 0; r < kLoads; ++r) rotations[r] = record[std::min(done + r, count - 1)];

      EEGSWEEP_FULLY_UNROLLED
      for (int r = 0; r < kLoads; ++r) {
        if (done + r >= count) break;
        const int i = sweep.first + done + r;
        const T lower = x[i + 1];
        x[i] = rotations[r].cos * upper + rotations[r].sin * lower;
        upper = rotations[r].cos * lower - rotations[r].sin * upper;
      }
    }
    x[sweep.last] = upper;
  }

  EEGSWEEP_DEVICE void apply_reflections(Index problem, Vector x) const {
    EEGSWEEP_ROLLED
    for (int k = 2; k < problems.n; ++k) {
      const T* v = problems.matrix(problem) + k * problems.n;
      T along = 0;
      EEGSWEEP_UNROLLED
      for (int i = 0; i < k; ++i) along += v[i] * x[i];
      EEGSWEEP_UNROLLED
      for (int i = 0; i < k; ++i) x[i] -= along * v[i];
    }
  }
};

}  // namespace eegsweep::kernels::cuda
