#pragma once

#include "kernels/cuda/bodies/averages.hpp"
#include "kernels/cuda/bodies/hessian.hpp"
#include "kernels/cuda/bodies/sandwich.hpp"
#include "kernels/cuda/bodies/spectral.hpp"
#include "kernels/cuda/stream.hpp"
#include "kernels/groups.hpp"

namespace eegsweep::kernels::cuda {

/// Some consecutive groups on the device. A list that several of them share is uploaded once.
struct DeviceGroups {
  /// Groups `first` to `last`; one that is flagged in `left_empty` gets no members.
  DeviceGroups(Stream& stream, const Groups& groups, Index first, Index last,
               const int* left_empty = nullptr);

  Index count() const { return std::ssize(host_offsets) - 1; }
  Index size() const { return host_offsets.back(); }

  std::vector<int> host_offsets;
  DeviceArray<int> offsets, members;
  /// The group of each member, counted from `first`.
  DeviceArray<int> owners;
};

/// Matrix algebra on one stream: own kernels for small and middling matrices, and cuBLAS and cuSOLVER for
/// large ones.
template <class T>
struct Algebra {
  Stream& stream;
  /// Uses the vendor's routines at every size, for benchmarks.
  bool vendor_only = false;

  /// Whether a thread decomposes a matrix of that order, or else a block. cuSOLVER takes the others.
  bool has_thread_solver(Index n) const;
  bool has_block_solver(Index n) const;

  void sandwich(const SandwichTask<T>& task) const;
  void decompose(const SpectralTask<T>& task) const;
  void multiply_by_hessians(const HessianTask<T>& task) const;
  void apply(EigenFunction function, Picked<T> matrices, Index count, Index n, T* out, int* statuses) const;
  /// With a null list, `members` holds one matrix for each member of `groups`.
  void average(Picked<T> members, const DeviceGroups& groups, Index size, T* means,
               Pending pending = {}) const;
  Deferred<Statuses> statuses(const int* codes, Index count) const;
};

/// Calls `work(first, last)` on runs of groups whose members, at `bytes_each`, fit the scratch memory.
void in_chunks(const Stream& stream, const Groups& groups, Index bytes_each,
               const std::function<void(Index, Index)>& work);

}  // namespace eegsweep::kernels::cuda
