#pragma once

// The samples of windows, their fourth moments, and the scaling of covariances.

#include "kernels/backend.hpp"
#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

/// The rows of each cut: some channels, at each shift.
template <class T>
struct CutRows {
  const T* signals;
  const Cut* cuts;
  /// Where each row starts, from the cut's first sample of channel 0.
  const Index* row_offsets;
  /// Cuts × rows, where `RowMeans` has filled it.
  T* means;
  Index signal_size, count, rows, length;

  constexpr const T* row(Index cut, Index r) const {
    return signals + cuts[cut].signal * signal_size + cuts[cut].first_sample + row_offsets[r];
  }
  constexpr T centred(Index cut, Index r, Index t) const { return row(cut, r)[t] - means[cut * rows + r]; }
};

/// One warp for each row of each cut.
template <class T>
struct RowMeans {
  CutRows<T> source;

  Geometry geometry() const { return {source.count * source.rows, kWarp, 0}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const T* row = source.row(block.index() / source.rows, block.index() % source.rows);
    T sum = 0;
    for (Index t = block.rank(); t < source.length; t += block.size()) sum += row[t];
    sum = warp_reduce(block, sum, [](T a, T b) { return a + b; });
    if (block.rank() == 0) source.means[block.index()] = sum / source.length;
  }
};

/// Copies the rows side by side, with a warp for each.
template <class T>
struct PackRows {
  CutRows<T> source;
  T* out;

  Geometry geometry() const {
    return {blocks_for(source.count * source.rows * kWarp, kMaxThreads), kMaxThreads, 0};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index row = (block.index() * block.size() + block.rank()) / kWarp;
    if (row >= source.count * source.rows) return;
    const T* samples = source.row(row / source.rows, row % source.rows);
    for (Index t = block.rank() % kWarp; t < source.length; t += kWarp)
      out[row * source.length + t] = samples[t];
  }
};

/// One block for each cut, and one thread for each sample.
template <class T>
struct FourthMoments {
  CutRows<T> source;
  Index channels;
  bool average_reference;
  T* out;

  Geometry geometry() const { return {source.count, threads_for(source.length), kReducingBytes}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    T total = 0;
    for (Index t = block.rank(); t < source.length; t += block.size()) {
      T squares = 0;
      for (Index first = 0; first < source.rows; first += channels) {
        T common = 0;
        for (Index c = 0; average_reference && c < channels; ++c)
          common += source.centred(block.index(), first + c, t);
        common /= channels;
        for (Index c = 0; c < channels; ++c) {
          const T sample = source.centred(block.index(), first + c, t) - common;
          squares += sample * sample;
        }
      }
      total += squares * squares;
    }
    total = block_sum(block, total);
    if (block.rank() == 0) out[source.cuts[block.index()].output] = total / source.length;
  }
};

/// Shrinks a matrix, or divides it by its trace: one block for each.
template <class T>
struct Rescale {
  T* matrices;
  Index count, n;
  bool by_trace;
  Shrinkage shrinkage;
  /// Null unless the shrinkage needs them.
  const T* fourth_moments;

  Geometry geometry() const { return {count, threads_for(n * n), kReducingBytes}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    T* matrix = matrices + block.index() * n * n;
    double trace = 0, squares = 0;
    for (Index e = block.rank(); e < n * n; e += block.size()) {
      const double entry = matrix[e];
      trace += e % (n + 1) == 0 ? entry : 0;
      squares += entry * entry;
    }
    trace = block_sum(block, trace);
    double scale = trace == 0 ? 1 : 1 / trace, load = 0;
    if (!by_trace) {
      squares = block_sum(block, squares);
      const double weight =
          shrinkage.weight(n, trace, squares, fourth_moments != nullptr ? fourth_moments[block.index()] : 0);
      scale = 1 - weight;
      load = weight * trace / n;
    }
    for (Index e = block.rank(); e < n * n; e += block.size())
      matrix[e] = static_cast<T>(scale * matrix[e] + (e % (n + 1) == 0 ? load : 0));
  }
};

}  // namespace eegsweep::kernels::cuda
