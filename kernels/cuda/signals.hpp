#pragma once

// The operations of `Backend` that read samples.

#include "kernels/cuda/stream.hpp"

namespace eegsweep::kernels::cuda {

template <class T>
struct SignalKernels {
  Stream& stream;
  /// Uses cuBLAS at every size, for benchmarks.
  bool vendor_only = false;

  void download_windows(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                        std::span<const std::span<double>> out) const;
  /// The outputs are all packed, or all full.
  void covariances_from_blocks(ConstBatchView signals, std::span<const CuedWindows> all, double block) const;
  void fourth_moment(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                     bool average_reference, BatchView out) const;

  /// The covariances of windows whose pieces have at most `longest` samples.
  void join_pieces(ConstBatchView signals, std::span<const CuedWindows> all, double block, int longest) const;
};

}  // namespace eegsweep::kernels::cuda
