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
};

/// One block for each pair. As many rows of W C as fit stay in shared memory.
template <class T>
struct Sandwich {
  static constexpr Index kSharedValues = 2048;

  SandwichTask<T> task;

  constexpr Index rows_at_once() const {
    return task.rows * task.n <= kSharedValues ? task.rows : blocks_for(kSharedValues / 2, task.n);
  }
  Geometry geometry() const {
    return {task.count, threads_for(rows_at_once() * task.n), bytes_for<T>(rows_at_once() * task.n)};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const int n = static_cast<int>(task.n), rows = static_cast<int>(task.rows),
              at_once = static_cast<int>(rows_at_once());
    const int row_step = task.transposed ? 1 : n, col_step = task.transposed ? n : 1;
    const T* w = task.transforms.at(block.index(), task.rows * n);
    const T* c = task.matrices.at(block.index(), task.n * n);
    T* out = task.out + block.index() * rows * rows;
    T* half = block.template shared<T>();
    for (int first = 0; first < rows; first += at_once) {
      const int count = rows - first < at_once ? rows - first : at_once;
      for (int e = block.rank(); e < count * n; e += block.size()) {
        T sum = 0;
        for (int k = 0; k < n; ++k) sum += w[(first + e / n) * row_step + k * col_step] * c[k * n + e % n];
        half[e] = sum;
      }
      block.sync();
      for (int e = block.rank(); e < count * rows; e += block.size()) {
        const int i = first + e / rows, j = e % rows;
        if (j > i) continue;
        T sum = 0;
        for (int k = 0; k < n; ++k) sum += half[(i - first) * n + k] * w[j * row_step + k * col_step];
        out[i * rows + j] = out[j * rows + i] = sum;
      }
      block.sync();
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

  EEGSWEEP_DEVICE void operator()(Index e) const {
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

/// Copies the matrices whose flag is set.
template <class T>
struct CopyWhere {
  const int* flags;
  const T* source;
  Index size;
  T* target;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    if (flags[e / size] != 0) target[e] = source[e];
  }
};

}  // namespace eegsweep::kernels::cuda
