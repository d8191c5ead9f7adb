#pragma once

// The symmetric eigenproblem of a matrix that fits a block's registers or shared memory (Golub & Van Loan
// 2013, 8.3). Householder's reflections make it tridiagonal, A = Q T Qᵀ, and the rotations of the implicit QL
// method make that diagonal, T = Z Λ Zᵀ. The eigenvectors are the columns of Q Z.
//
// Each rotation depends on the one before it, so a block would wait for one of its threads through the whole
// QL method. That step therefore has a kernel of its own, with a thread for each matrix, which writes its
// rotations down. The kernels of eigenvectors.hpp replay them on the rows of Q, which do not depend on each
// other.

#include "kernels/cuda/bodies/spectral.hpp"
#include "kernels/cuda/bodies/thread_row.hpp"

namespace eegsweep::kernels::cuda {

template <class T>
struct alignas(2 * sizeof(T)) GivensRotation {
  T cos;
  T sin;
};

/// A QL sweep turns the planes (i, i + 1) for i from `last` - 1 down to `first`. An empty one ends a list.
struct alignas(2 * sizeof(int)) QlSweep {
  int first;
  int last;

  constexpr int rotations() const { return last - first; }
};

/// How many sweeps and rotations the QL method has written down for one matrix.
struct alignas(2 * sizeof(int)) QlLength {
  int sweeps;
  int rotations;
};

/// What the kernels below hand to each other.
template <class T>
struct TridiagonalProblems {
  /// They may be the `matrices`.
  Picked<T> sources;
  /// The largest magnitude of each, by which the reduction divides it. See `scaled_entry`.
  T* scales;
  /// The reduction leaves the vector v of step k in the first k entries of row k, where the reflection is
  /// I - v vᵀ. In the end the rows are the eigenvectors.
  T* matrices;
  Index count;
  int n;
  /// For each matrix, n entries of the diagonal of T, and then n of which entry i is T(i, i + 1).
  T* tridiagonals;
  /// These three are null if no eigenvectors are wanted.
  GivensRotation<T>* rotations;
  QlSweep* sweeps;
  QlLength* lengths;
  /// The place of each entry of Λ in ascending order.
  int* places;
  Pending pending;

  /// The method takes about 2 n sweeps and n² rotations. A matrix that passes these bounds has failed.
  static constexpr int most_sweeps(Index n) { return static_cast<int>(8 * n); }
  static constexpr int most_rotations(Index n) { return static_cast<int>(3 * n * n); }

  /// That of a kernel with a block for each matrix and a thread for each `Row`. Its shared memory has two
  /// vectors with an entry for each thread, and then the rows.
  template <class Row>
  Geometry geometry_of_rows() const {
    const int threads = threads_for(n);
    return {count, threads, kReducingBytes + bytes_for<T>(2 * threads + Row::shared_values(n))};
  }

  constexpr T* matrix(Index problem) const { return matrices + problem * n * n; }
  constexpr T* diagonal(Index problem) const { return tridiagonals + problem * 2 * n; }
  constexpr T* off_diagonal(Index problem) const { return diagonal(problem) + n; }
  constexpr GivensRotation<T>* rotations_of(Index problem) const {
    return rotations + problem * most_rotations(n);
  }
  constexpr QlSweep* sweeps_of(Index problem) const { return sweeps + problem * most_sweeps(n); }
};

/// The squares of numbers below its root may have lost digits to underflow.
template <class T>
constexpr T kLeastSquare = std::numeric_limits<T>::min() / kEpsilon<T>;

/// A block reduces one matrix from its last row upwards, with a thread for each row. A thread holds its row
/// backwards, and each step moves the entries up by one, so that the column which is next always has index 0.
template <class Row>
struct Tridiagonalize {
  using T = typename Row::Number;
  static constexpr Residency kResidency = Row::kResidency;

  TridiagonalProblems<T> problems;

  Geometry geometry() const { return problems.template geometry_of_rows<Row>(); }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    if (!problems.pending.has(block.index())) return;
    const int n = problems.n;
    const int i = block.rank();
    T* v = shared_after_reducing<T>(block);
    T* w = v + block.size();
    T* matrix = problems.matrix(block.index());
    Row row(w + block.size(), n, i);
    load(block, row);

    EEGSWEEP_ROLLED
    for (int k = n - 1; k > 0; --k) {
      if (i == k) problems.diagonal(block.index())[k] = row[0];
      const T entry = i < k ? row[0] : 0;
      const T above = block_sum(block, i < k - 1 ? entry * entry : 0);
      if (i == k - 1) w[0] = entry;
      block.sync();

      const Reflection reflection(above, w[0]);
      const T v_i = reflection.scale * (i == k - 1 ? entry - reflection.image : entry);
      // The vectors run backwards too, and the threads that are done pad them with zeros.
      const int place = i < k ? k - 1 - i : i;
      v[place] = v_i;
      if (i < k) matrix[k * n + i] = v_i;
      if (i == 0) problems.off_diagonal(block.index())[k - 1] = reflection.image;
      block.sync();

      // H A H = A - v wᵀ - w vᵀ, where p = A v and w = p - (p·v / 2) v.
      const int length = i < k ? k : 0;
      const T p_i = product_of_row<1>(row, v, length);
      const T w_i = p_i - block_sum(block, p_i * v_i) / 2 * v_i;
      w[place] = w_i;
      block.sync();

      row.rising(length, [&](int j) {
        const auto v_j = Chunk<T>::at(v, j);
        const auto w_j = Chunk<T>::at(w, j);
        for (int r = 0; r < kChunk; ++r) row[j + r] = row[j + r + 1] - v_i * w_j[r] - w_i * v_j[r];
      });
    }
    if (i == 0) problems.diagonal(block.index())[0] = row[0];
  }

 private:
  template <class Block>
  EEGSWEEP_DEVICE void load(Block block, Row& row) const {
    const int n = problems.n;
    const int i = block.rank();
    const T* source = problems.sources.at(block.index(), n * n);
    T largest = std::numeric_limits<T>::min();
    row.rising(i < n ? n : 0, [&](int j) {
      for (int r = j; r < j + kChunk; ++r) {
        row[r] = r < n ? source[(n - 1 - r) * n + i] : 0;
        largest = std::max(largest, magnitude(row[r]));
      }
    });
    largest = block_max(block, largest);
    if (i == 0) problems.scales[block.index()] = largest;

    // One division serves the whole row.
    const T inverse = 1 / largest;
    row.rising(i < n ? n : 0, [&](int j) {
      for (int r = j; r < j + kChunk; ++r) row[r] = scaled_entry(row[r], inverse, r == n - 1 - i);
    });
  }

  /// It takes a column to `image` times its last unit vector, and v is `scale` times the difference of the
  /// two.
  struct Reflection {
    /// `above` is the sum of the squares of all but the column's `last` entry.
    EEGSWEEP_DEVICE Reflection(T above, T last) : image(last) {
      if (above < kLeastSquare<T>) return;
      const T squares = above + last * last;
      image = -std::copysign(std::sqrt(squares), last);
      scale = inverse_root(squares - last * image);
    }

    T image;
    T scale = 0;
  };
};

/// A thread finds the eigenvalues of one tridiagonal matrix, by the QL method with Wilkinson's shift. They
/// replace its diagonal, in no order.
template <class T>
struct QlIteration {
  TridiagonalProblems<T> problems;
  /// One for each matrix, and not zero if it has failed.
  int* info;

  /// Above n = 64 it is less than `SharedRow` needs.
  constexpr Index shared_bytes() const { return bytes_for<T>(2 * problems.n * kWarp); }
  Geometry geometry() const { return {blocks_for(problems.count, kWarp), kWarp, shared_bytes()}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index problem = block.index() * kWarp + block.rank();
    if (problem >= problems.count || !problems.pending.has(problem)) return;
    const int n = problems.n;
    const Tridiagonal matrix{block.template shared<T>() + block.rank()};
    for (int i = 0; i < n; ++i) {
      matrix.d(i) = problems.diagonal(problem)[i];
      matrix.e(i) = i + 1 < n ? problems.off_diagonal(problem)[i] : 0;
    }

    // The loop runs over sweeps and not over eigenvalues, so that no lane waits for another's to converge.
    const bool records = problems.rotations != nullptr;
    QlSweep sweep = next_sweep(matrix, 0);
    int sweeps = 0;
    int rotations = 0;
    // The replay reads up to n rotations ahead.
    while (sweep.rotations() > 0 && sweeps + 1 < problems.most_sweeps(n) &&
           rotations + 2 * n <= problems.most_rotations(n)) {
      if (records) problems.sweeps_of(problem)[sweeps] = sweep;
      run_sweep(matrix, sweep, records ? problems.rotations_of(problem) + rotations : nullptr);
      ++sweeps;
      rotations += sweep.rotations();
      sweep = next_sweep(matrix, sweep.first);
    }

    if (records) {
      problems.sweeps_of(problem)[sweeps] = {0, 0};
      problems.lengths[problem] = {sweeps, rotations};
    }
    info[problem] = sweep.rotations();
    for (int i = 0; i < n; ++i) problems.diagonal(problem)[i] = matrix.d(i);
  }

 private:
  /// The lanes' matrices are interleaved, so that each lane keeps to its own banks.
  struct Tridiagonal {
    T* first;

    EEGSWEEP_DEVICE T& d(int i) const { return first[2 * i * kWarp]; }
    EEGSWEEP_DEVICE T& e(int i) const { return first[(2 * i + 1) * kWarp]; }
    EEGSWEEP_DEVICE bool splits_after(int i) const {
      return std::abs(e(i)) <= kEpsilon<T> * ((std::abs(d(i)) + std::abs(d(i + 1))) / 2 + kEpsilon<T>);
    }
  };

  /// The first unreduced block from row `first` on. It is empty if the matrix is diagonal.
  EEGSWEEP_DEVICE QlSweep next_sweep(Tridiagonal matrix, int first) const {
    const int end = problems.n - 1;
    while (first < end && matrix.splits_after(first)) ++first;

    // A loop that does not end early can have several loads under way.
    int last = end;
    EEGSWEEP_UNROLLED
    for (int i = end - 1; i > first; --i) last = matrix.splits_after(i) ? i : last;
    return {first, last};
  }

  /// It chases the bulge from the block's last row to its first. `record` may be null.
  static EEGSWEEP_DEVICE void run_sweep(Tridiagonal matrix, QlSweep sweep, GivensRotation<T>* record) {
    const T coupling = matrix.e(sweep.first);
    const T half_gap = (matrix.d(sweep.first + 1) - matrix.d(sweep.first)) / (2 * coupling);
    const T shift = matrix.d(sweep.first) -
                    coupling / (half_gap + std::copysign(std::sqrt(half_gap * half_gap + 1), half_gap));

    GivensRotation<T> rotation{1, 1};
    T lower = matrix.d(sweep.last);
    T pivot = lower - shift;
    EEGSWEEP_UNROLLED
    for (int i = sweep.last - 1; i >= sweep.first; --i) {
      const T upper = matrix.d(i);
      const T bulge = rotation.sin * matrix.e(i);
      const T between = rotation.cos * matrix.e(i);
      const T squares = bulge * bulge + pivot * pivot;
      const bool turns = squares >= kLeastSquare<T>;
      const T inverse_length = inverse_root(turns ? squares : 1);
      rotation = {turns ? pivot * inverse_length : 1, bulge * inverse_length};
      if (record != nullptr) record[i - sweep.first] = rotation;

      const T exchange = (upper - lower) * rotation.sin + 2 * rotation.cos * between;
      matrix.e(i + 1) = squares * inverse_length;
      matrix.d(i + 1) = lower + rotation.sin * exchange;
      lower = upper - rotation.sin * exchange;
      pivot = rotation.cos * exchange - between;
    }
    matrix.d(sweep.first) = lower;
    matrix.e(sweep.first) = pivot;
    matrix.e(sweep.last) = 0;
  }
};

/// Puts one eigenvalue in its place among the ascending ones of its matrix.
template <class T>
struct SortEigenvalue {
  TridiagonalProblems<T> problems;
  T* values;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const int n = problems.n;
    if (!problems.pending.has(item / n)) return;
    const auto k = static_cast<int>(item % n);
    const T* unsorted = problems.diagonal(item / n);

    const int place = ascending_place(n, k, [unsorted](int l) { return unsorted[l]; });
    problems.places[item] = place;
    values[item - k + place] = unsorted[k];
  }
};

}  // namespace eegsweep::kernels::cuda
