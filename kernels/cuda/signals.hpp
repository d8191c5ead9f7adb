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
  void covariance(ConstBatchView signals, const Windows& windows, BatchView out) const;
  void fourth_moment(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                     bool average_reference, BatchView out) const;
};

}  // namespace eegsweep::kernels::cuda
