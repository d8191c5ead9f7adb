#pragma once

// Groups of matrices, their averages, and sums of two batches.

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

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
    // Few large groups give a GPU few threads, so each must have many loads under way.
    constexpr int kLoads = 12;
    const Index group = e / size;
    if (!pending.has(group)) return;
    const int first = offsets[group];
    const int last = offsets[group + 1];
    const Index element = e - group * size;

    T sum = 0;
    EEGSWEEP_ROLLED
    for (int k = first; k < last; k += kLoads) {
      T terms[kLoads];
      for (int r = 0; r < kLoads; ++r) terms[r] = members.at(std::min(k + r, last - 1), size)[element];
      for (int r = 0; r < kLoads; ++r) sum += k + r < last ? terms[r] : 0;
    }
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

/// One entry of the product of two square matrices, for the few that each group has of its own.
template <class T>
struct GroupProduct {
  const T* left;
  const T* right;
  int n;
  T* out;
  Pending pending = {};
  bool transposes_left = false;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index group = e / (n * n);
    if (!pending.has(group)) return;
    const auto entry = static_cast<int>(e - group * n * n);
    const T* row = left + group * n * n + entry / n * (transposes_left ? 1 : n);
    const T* column = right + group * n * n + entry % n;

    T sum = 0;
    EEGSWEEP_UNROLLED
    for (int k = 0; k < n; ++k) sum += row[transposes_left ? k * n : k] * column[k * n];
    out[e] = sum;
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
