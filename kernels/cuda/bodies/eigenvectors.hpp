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
    EEGSWEEP_WIDELY_UNROLLED
    for (int i = 0; i < n; ++i) x[i] = problems.places[problem * n + i] == place ? 1 : 0;

    apply_rotations(problem, x);
    apply_reflections(problem, x);
    for (int i = 0; i < n; ++i) vectors[item * n + i] = x[i];
  }

 private:
  /// The threads read different problems, so most loads go to global memory, and this many are under way at
  /// once. The loops over them have no branch, into which the compiler would move the loads.
  static constexpr int kLoads = 24;

  struct Vector {
    T* first;

    EEGSWEEP_DEVICE T& operator[](int i) const { return first[i * kWarp]; }
  };

  EEGSWEEP_DEVICE void apply_rotations(Index problem, Vector x) const {
    const QlLength length = problems.lengths[problem];
    const QlSweep* sweeps = problems.sweeps_of(problem);
    const GivensRotation<T>* record = problems.rotations_of(problem) + length.rotations;

    QlSweep ahead = sweeps[std::max(length.sweeps - 1, 0)];
    EEGSWEEP_ROLLED
    for (int k = length.sweeps - 1; k >= 0; --k) {
      const QlSweep sweep = ahead;
      ahead = sweeps[std::max(k - 1, 0)];
      record -= sweep.rotations();
      apply_sweep(sweep, record, x);
    }
  }

  /// What it writes past the sweep's end goes to the last entry, which is set afterwards.
  static EEGSWEEP_DEVICE void apply_sweep(QlSweep sweep, const GivensRotation<T>* record, Vector x) {
    T upper = x[sweep.first];
    EEGSWEEP_ROLLED
    for (int first = sweep.first; first < sweep.last; first += kLoads) {
      GivensRotation<T> rotations[kLoads];
      T lowers[kLoads];
      EEGSWEEP_FULLY_UNROLLED
      for (int r = 0; r < kLoads; ++r) {
        const int i = std::min(first + r, sweep.last - 1);
        rotations[r] = record[i - sweep.first];
        lowers[r] = x[i + 1];
      }

      EEGSWEEP_FULLY_UNROLLED
      for (int r = 0; r < kLoads; ++r) {
        x[std::min(first + r, sweep.last)] = rotations[r].cos * upper + rotations[r].sin * lowers[r];
        const T turned = rotations[r].cos * lowers[r] - rotations[r].sin * upper;
        upper = first + r < sweep.last ? turned : upper;
      }
    }
    x[sweep.last] = upper;
  }

  EEGSWEEP_DEVICE void apply_reflections(Index problem, Vector x) const {
    EEGSWEEP_ROLLED
    for (int k = 2; k < problems.n; ++k) {
      const T* v = problems.matrix(problem) + k * problems.n;
      T along = 0;
      for_entries(v, k, [&](int i, T v_i) { along += v_i * x[i]; });
      for_entries(v, k, [&](int i, T v_i) { x[i] -= along * v_i; });
    }
  }

  /// Calls `body(i, v[i])` for a vector in global memory, and then perhaps `body(length - 1, 0)` a few times.
  template <class Body>
  static EEGSWEEP_DEVICE void for_entries(const T* v, int length, Body body) {
    EEGSWEEP_ROLLED
    for (int first = 0; first < length; first += kLoads) {
      T entries[kLoads];
      EEGSWEEP_FULLY_UNROLLED
      for (int r = 0; r < kLoads; ++r) entries[r] = v[std::min(first + r, length - 1)];
      EEGSWEEP_FULLY_UNROLLED
      for (int r = 0; r < kLoads; ++r)
        body(std::min(first + r, length - 1), first + r < length ? entries[r] : 0);
    }
  }
};

}  // namespace eegsweep::kernels::cuda
