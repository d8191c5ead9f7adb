#pragma once

// Covariances of windows, from the pieces that they share.
//
// A piece is the part of a window that lies in one block of samples. Each distinct piece of a trial is
// centred and multiplied once, which gives its scatter S, its mean m and its length k. With d = m - m₀, where
// m₀ is the mean of a window's first piece, the window's scatter is
//
//   Σ S + Σ k d dᵀ - (Σ k d)(Σ k d)ᵀ / Σ k,
//
// which stays exact where a channel has a large offset. It depends on that window's pieces alone.

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

struct Cue {
  int signal;
  int sample;
};

/// In samples from a cue.
struct Piece {
  int first;
  int length;
};

/// The rows of every piece of every trial, counted trial after trial.
template <class T>
struct PieceRows {
  const T* signals;
  const Cue* cues;
  const Piece* pieces;
  /// Where each row starts, from the piece's first sample of channel 0.
  const Index* row_offsets;
  /// Gets the mean of each row of each piece.
  T* means;
  Index signal_size;
  Index count;
  int pieces_each;
  int rows;
  int longest;
  /// The samples of a signal within which a piece must lie, given the shifts of its rows.
  int least_first;
  int most_end;

  /// It is zero for a piece that leaves its signal, which none of that trial's windows can have.
  constexpr int length(Index item) const {
    const Piece piece = pieces[item % pieces_each];
    const int first = cues[item / pieces_each].sample + piece.first;
    return first >= least_first && first + piece.length <= most_end ? piece.length : 0;
  }
  constexpr Index start(Index item, int row) const {
    const Cue cue = cues[item / pieces_each];
    return cue.signal * signal_size + cue.sample + pieces[item % pieces_each].first + row_offsets[row];
  }
};

/// A block stages the centred samples of some pieces in shared memory, with a line for each of their rows,
/// and each thread sums the products of two lines. The means must be known. The scatters are packed
/// triangles.
template <class T>
struct SmallScatters {
  /// The lower triangle of a larger matrix has more entries than a block has threads.
  static constexpr int kLargestOrder = 22;
  static constexpr int kSamples = 32;
  static constexpr int kMostLines = 128;

  PieceRows<T> source;
  T* out;

  constexpr int n() const { return source.rows; }
  constexpr int entries() const { return n() * (n() + 1) / 2; }
  constexpr int pieces_per_block() const { return std::min(kMaxThreads / entries(), kMostLines / n()); }
  constexpr int lines() const { return pieces_per_block() * n(); }
  Geometry geometry() const {
    return {blocks_for(source.count, pieces_per_block()), threads_for(pieces_per_block() * entries()),
            bytes_for<Index>(2 * lines()) + bytes_for<T>(lines() * (kSamples + 2))};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index first_piece = block.index() * pieces_per_block();
    const auto pieces = static_cast<int>(std::min<Index>(pieces_per_block(), source.count - first_piece));
    auto* starts = block.template shared<Index>();
    Index* lengths = starts + lines();
    T* means = reinterpret_cast<T*>(lengths + lines());
    T* samples = means + lines();
    if (const int line = block.rank(); line < pieces * n()) {
      starts[line] = source.start(first_piece + line / n(), line % n());
      lengths[line] = source.length(first_piece + line / n());
      means[line] = source.means[first_piece * n() + line];
    }

    const int lane = block.rank() % kWarp;
    const int piece = block.rank() / entries();
    const auto [i, j] = lower_entry(block.rank() % entries());
    T sum = 0;
    for (int done = 0; done < source.longest; done += kSamples) {
      block.sync();
      const int t = done + lane;
      for (int line = block.rank() / kWarp; line < pieces * n(); line += block.size() / kWarp)
        samples[line * (kSamples + 1) + lane] =
            t < lengths[line] ? source.signals[starts[line] + t] - means[line] : 0;
      block.sync();
      if (piece >= pieces) continue;
      sum += dot_product(samples + (piece * n() + i) * (kSamples + 1),
                         samples + (piece * n() + j) * (kSamples + 1), kSamples);
    }

    if (piece < pieces) out[first_piece * entries() + block.rank()] = sum;
  }
};

/// Finds the mean of each row, with a warp for each. Unless `out` is null, it also copies the rows side by
/// side for cuBLAS, less their means and filled up with zeros.
template <class T>
struct CentrePieces {
  PieceRows<T> source;
  T* out;

  Geometry geometry() const { return {source.count * source.rows, kWarp, 0}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index item = block.index() / source.rows;
    const Index first = source.start(item, static_cast<int>(block.index() % source.rows));
    const int length = source.length(item);
    T sum = 0;
    for (int t = block.rank(); t < length; t += kWarp) sum += source.signals[first + t];
    const T mean = warp_reduce(block, sum, [](T a, T b) { return a + b; }) / std::max(length, 1);

    if (block.rank() == 0) source.means[block.index()] = mean;
    if (out == nullptr) return;
    for (int t = block.rank(); t < source.longest; t += kWarp)
      out[block.index() * source.longest + t] = t < length ? source.signals[first + t] - mean : 0;
  }
};

/// Windows that lie alike in their trials.
template <class T>
struct WindowList {
  T* out;
  /// Where the numbers of its pieces start in a list, and how many there are.
  int first_piece;
  int pieces;
  int length;
};

/// Writes one entry of the lower triangle of one window of one trial.
template <class T>
struct JoinPieces {
  PieceRows<T> source;
  const T* scatters;
  const WindowList<T>* lists;
  const int* pieces_of_lists;
  /// For each trial and list, the matrix that it fills, or -1.
  const int* outputs;
  int list_count;
  bool are_scatters_packed;
  bool is_output_packed;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const int n = source.rows;
    const int entries = n * (n + 1) / 2;
    const Index window = item / entries;
    if (outputs[window] < 0) return;

    const auto entry = static_cast<int>(item % entries);
    const auto [i, j] = lower_entry(entry);
    const WindowList<T> list = lists[window % list_count];
    const Index first = window / list_count * source.pieces_each;
    const T* origin = source.means + (first + pieces_of_lists[list.first_piece]) * n;

    T scatter = 0;
    T moment_i = 0;
    T moment_j = 0;
    EEGSWEEP_ROLLED
    for (int k = 0; k < list.pieces; ++k) {
      const int piece = pieces_of_lists[list.first_piece + k];
      const Index own = first + piece;
      const auto length = static_cast<T>(source.pieces[piece].length);
      const T step_i = source.means[own * n + i] - origin[i];
      const T step_j = source.means[own * n + j] - origin[j];
      scatter += scatters[are_scatters_packed ? own * entries + entry : (own * n + i) * n + j] +
                 length * (step_i * step_j);
      moment_i += length * step_i;
      moment_j += length * step_j;
    }

    const T share = 1 / static_cast<T>(list.length);
    const T covariance = (scatter - share * (moment_i * moment_j)) * share;
    if (is_output_packed) {
      list.out[Index{outputs[window]} * entries + entry] = covariance;
      return;
    }
    T* matrix = list.out + Index{outputs[window]} * n * n;
    matrix[i * n + j] = covariance;
    matrix[j * n + i] = covariance;
  }
};

}  // namespace eegsweep::kernels::cuda
