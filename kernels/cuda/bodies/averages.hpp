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
