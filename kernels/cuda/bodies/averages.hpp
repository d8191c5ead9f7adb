#pragma once

// Congruences and averages of matrices.

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

/// W C Wᵀ for `count` pairs of a `rows` × n transform and a symmetric matrix.
template <class T>
struct SandwichTask {
  Picked<T> transforms, matrices;
  T* out;
  Index count, rows, n;
  /// The transforms are square, and stored transposed.
  bool transposed = false;
  /// Null, or `rows` eigenvalues for each pair, by whose `curvature` the result is then multiplied.
  const T* eigenvalues = nullptr;
  Pending pending = {};
};

/// (δ/2) coth(δ/2), where δ = log a - log b: the Hessian of half the squared distance to a matrix, between
/// the eigenvectors of these two of its eigenvalues.
template <class T>
EEGSWEEP_DEVICE T curvature(T a, T b) {
  const T half = std::log(a / b) / 2;
  return std::abs(half) > T(kFlatCurvature<T>) ? half * (a + b) / (a - b) : 1;
}

/// The same for one entry of the products that cuBLAS has made.
template <class T>
struct ApplyCurvature {
  const T* values;
  Index n;
  T* matrices;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    matrices[e] *= curvature(values[e / n], values[e / (n * n) * n + e % n]);
  }
};

/// A block takes as many pairs at a time as have room for W C in shared memory, or else some rows of one. The
/// grid is bounded, so that a launch with nothing pending costs little.
template <class T>
struct Sandwich {
  static constexpr int kSharedValues = 2048, kMostBlocks = 8192;

  SandwichTask<T> task;

  constexpr int size() const { return static_cast<int>(task.rows * task.n); }
  constexpr int pairs_at_once() const { return std::clamp(kSharedValues / size(), 1, 4 * kWarp); }
  constexpr int rows_at_once() const {
    return static_cast<int>(size() <= kSharedValues ? task.rows : blocks_for(kSharedValues / 2, task.n));
  }
  Geometry geometry() const {
    const Index values = std::min<Index>(pairs_at_once(), task.count) * rows_at_once() * task.n;
    return {std::min<Index>(blocks_for(task.count, pairs_at_once()), kMostBlocks), threads_for(values / 2),
            bytes_for<T>(values)};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    if (task.pending.is_empty()) return;
    const int rows = static_cast<int>(task.rows), at_once = pairs_at_once();
    for (Index first = block.index() * at_once; first < task.count; first += kMostBlocks * at_once) {
      for (int row = 0; row < rows; row += rows_at_once()) {
        const Turn turn{first, static_cast<int>(std::min<Index>(at_once, task.count - first)), row,
                        std::min(rows_at_once(), rows - row)};
        multiply_left(block, turn);
        block.sync();
        multiply_right(block, turn);
        block.sync();
      }
    }
  }

 private:
  struct Turn {
    Index first_pair;
    int pairs, first_row, rows;
  };

  constexpr int row_step() const { return task.transposed ? 1 : static_cast<int>(task.n); }
  constexpr int col_step() const { return task.transposed ? static_cast<int>(task.n) : 1; }

  template <class Block>
  EEGSWEEP_DEVICE void multiply_left(Block block, Turn turn) const {
    const int n = static_cast<int>(task.n), each = turn.rows * n;
    EEGSWEEP_ROLLED
    for (int e = block.rank(); e < turn.pairs * each; e += block.size()) {
      const Index pair = turn.first_pair + e / each;
      if (!task.pending.has(pair)) continue;
      const T *w = task.transforms.at(pair, size()) + (turn.first_row + e % each / n) * row_step(),
              *c = task.matrices.at(pair, n * n) + e % n;
      T sum = 0;
      for (int k = 0; k < n; ++k) sum += w[k * col_step()] * c[k * n];
      block.template shared<T>()[e] = sum;
    }
  }

  template <class Block>
  EEGSWEEP_DEVICE void multiply_right(Block block, Turn turn) const {
    const int n = static_cast<int>(task.n), rows = static_cast<int>(task.rows),
              end = turn.first_row + turn.rows;
    const int before = turn.first_row * (turn.first_row + 1) / 2, each = end * (end + 1) / 2 - before;
    EEGSWEEP_ROLLED
    for (int e = block.rank(); e < turn.pairs * each; e += block.size()) {
      const Index pair = turn.first_pair + e / each;
      if (!task.pending.has(pair)) continue;
      const auto [i, j] = lower_entry(before + e % each);
      const T *half = block.template shared<T>() + (e / each * turn.rows + i - turn.first_row) * n,
              *w = task.transforms.at(pair, size()) + j * row_step();
      T sum = 0;
      for (int k = 0; k < n; ++k) sum += half[k] * w[k * col_step()];
      if (task.eigenvalues != nullptr)
        sum *= curvature(task.eigenvalues[pair * rows + i], task.eigenvalues[pair * rows + j]);
      T* out = task.out + pair * rows * rows;
      out[i * rows + j] = out[j * rows + i] = sum;
    }
  }
};

/// Where a group's list starts, and what is added to each of its entries.
struct GroupPlace {
  int first, base;
};

/// Writes out one member of some groups, and the group that it belongs to.
struct ListMembers {
  const int* lists;
  const GroupPlace* places;
  const int* offsets;
  int groups;
  int *members, *owners;

  EEGSWEEP_DEVICE void operator()(Index k) const {
    int group = 0;
    for (int end = groups; end - group > 1;) {
      const int middle = (group + end) / 2;
      group = offsets[middle] <= k ? middle : group;
      end = offsets[middle] <= k ? end : middle;
    }
    members[k] = places[group].base + lists[places[group].first + k - offsets[group]];
    owners[k] = group;
  }
};

/// One element of one group's mean, summed in the members' order. An empty group gives zero.
template <class T>
struct GroupAverage {
  Picked<T> members;
  const int* offsets;
  Index size;
  T* means;
  Pending pending;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    if (!pending.has(e / size)) return;
    const int first = offsets[e / size], last = offsets[e / size + 1];
    T sum = 0;
    for (int k = first; k < last; ++k) sum += members.at(k, size)[e % size];
    means[e] = first == last ? 0 : sum / (last - first);
  }
};

/// out = weight · first + second, with a weight for each matrix. A null `weights` stands for ones, and a
/// null `second` for zeros.
template <class T>
struct Combine {
  const T *weights, *first, *second;
  Index size;
  T* out;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    out[e] = (weights != nullptr ? weights[e / size] : 1) * first[e] + (second != nullptr ? second[e] : 0);
  }
};

/// Copies the matrices that are pending.
template <class T>
struct CopyWhere {
  Pending pending;
  const T* source;
  Index size;
  T* target;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    if (pending.has(e / size)) target[e] = source[e];
  }
};

}  // namespace eegsweep::kernels::cuda
