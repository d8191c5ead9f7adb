#pragma once

// Covariances and their relatives.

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
  /// Cuts × rows; `RowMeans` fills it.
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

  Geometry geometry() const { return {source.count * source.rows, kWarp, bytes_for<T>(kWarp)}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const T* row = source.row(block.index() / source.rows, block.index() % source.rows);
    T sum = 0;
    for (Index t = block.rank(); t < source.length; t += block.size()) sum += row[t];
    sum = block_sum(block, sum, block.template shared<T>());
    if (block.rank() == 0) source.means[block.index()] = sum / source.length;
  }
};

/// One block for each tile of a cut's lower triangle, and one thread for each entry of the tile.
template <class T>
struct CovarianceTiles {
  static constexpr int kMaxEdge = 16, kSamples = 32;

  CutRows<T> source;
  T* out;

  constexpr int edge() const { return source.rows < kMaxEdge ? static_cast<int>(source.rows) : kMaxEdge; }
  constexpr Index tiles() const { return tangent_size(blocks_for(source.rows, edge())); }
  Geometry geometry() const {
    return {source.count * tiles(), threads_for(edge() * edge()), bytes_for<T>(2 * edge() * (kSamples + 1))};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index cut = block.index() / tiles(), n = source.rows;
    const int size = edge();
    int tile_row = 0, tile_col = static_cast<int>(block.index() % tiles());
    while (tile_col > tile_row) tile_col -= ++tile_row;
    const int i = block.rank() / size, j = block.rank() % size;
    T* samples = block.template shared<T>();
    T sum = 0;
    for (Index first = 0; first < source.length; first += kSamples) {
      for (int e = block.rank(); e < 2 * size * kSamples; e += block.size()) {
        const int line = e / kSamples, t = e % kSamples;
        const Index row = (line < size ? tile_row : tile_col) * size + line % size;
        samples[line * (kSamples + 1) + t] =
            row < n && first + t < source.length ? source.centred(cut, row, first + t) : 0;
      }
      block.sync();
      T part = 0;
      for (int t = 0; i < size && t < kSamples; ++t)
        part += samples[i * (kSamples + 1) + t] * samples[(size + j) * (kSamples + 1) + t];
      sum += part;
      block.sync();
    }
    const Index row = tile_row * size + i, col = tile_col * size + j;
    if (i >= size || row >= n || col > row) return;
    T* matrix = out + source.cuts[cut].output * n * n;
    matrix[row * n + col] = matrix[col * n + row] = sum / source.length;
  }
};

/// With `PlaceCovariance`, the way to a covariance through cuBLAS.
template <class T>
struct CopyCentred {
  CutRows<T> source;
  T* out;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index row = e / source.length;
    out[e] = source.centred(row / source.rows, row % source.rows, e % source.length);
  }
};

template <class T>
struct PlaceCovariance {
  CutRows<T> source;
  const T* products;
  T* out;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index size = source.rows * source.rows;
    out[source.cuts[e / size].output * size + e % size] = products[e] / source.length;
  }
};

/// One block for each cut, and one thread for each sample.
template <class T>
struct FourthMoments {
  CutRows<T> source;
  Index channels;
  bool average_reference;
  T* out;

  Geometry geometry() const {
    return {source.count, threads_for(source.length), bytes_for<T>(threads_for(source.length))};
  }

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
    total = block_sum(block, total, block.template shared<T>());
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

  Geometry geometry() const { return {count, threads_for(n * n), bytes_for<double>(threads_for(n * n))}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    T* matrix = matrices + block.index() * n * n;
    double trace = 0, squares = 0;
    for (Index e = block.rank(); e < n * n; e += block.size()) {
      const double entry = matrix[e];
      trace += e % (n + 1) == 0 ? entry : 0;
      squares += entry * entry;
    }
    trace = block_sum(block, trace, block.template shared<double>());
    double scale = trace == 0 ? 1 : 1 / trace, load = 0;
    if (!by_trace) {
      squares = block_sum(block, squares, block.template shared<double>());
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
