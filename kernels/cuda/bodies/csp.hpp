#pragma once

// The steps of CSP before and after the eigendecomposition of the whitened first mean.

#include "kernels/cuda/bodies/spectral.hpp"
#include "kernels/extreme_rows.hpp"

namespace eegsweep::kernels::cuda {

/// A block finds the inverse of the Cholesky factor of one matrix S, by Gaussian elimination in shared
/// memory. It sets the rank only if that is sure to be full, and otherwise the whitener is of no use.
template <class T>
struct WhitenByCholesky {
  const T* matrices;
  Index count;
  int n;
  T* whiteners;
  int* ranks;

  /// The lower triangle is followed by the pivot's row, and by the inverse of each pivot.
  constexpr int triangle() const { return n * (n + 1) / 2; }
  Geometry geometry() const {
    return {count, threads_for(4 * n), kReducingBytes + bytes_for<T>(triangle() + 2 * n)};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    T* lower = shared_after_reducing<T>(block);
    const T* inverse_pivots = lower + triangle() + n;
    const T* matrix = matrices + block.index() * n * n;
    T trace = 0;
    for_rows(block, 0, [&](int i, int lane) {
      for (int j = lane; j <= i; j += kWarp) at(lower, i, j) = matrix[i * n + j];
      if (lane == 0) trace += matrix[i * n + i];
    });
    trace = block_sum(block, trace);

    EEGSWEEP_ROLLED
    for (int k = 0; k < n; ++k) eliminate(block, lower, k);

    // A pivot that was not positive leaves a sum that is not finite.
    T inverse_trace = 0;
    for_rows(block, 0, [&](int i, int lane) {
      const T scale = std::sqrt(inverse_pivots[i]);
      for (int j = lane; j < n; j += kWarp) {
        const T entry = j < i ? scale * at(lower, i, j) : (j == i ? scale : 0);
        whiteners[(block.index() * n + i) * n + j] = entry;
        inverse_trace += entry * entry;
      }
    });
    inverse_trace = block_sum(block, inverse_trace);

    // The product of the two traces is at least the condition number.
    if (block.rank() == 0 && trace * inverse_trace * rank_tolerance<T>(n) < 1) ranks[block.index()] = n;
  }

 private:
  static EEGSWEEP_DEVICE T& at(T* lower, int i, int j) { return lower[i * (i + 1) / 2 + j]; }

  /// A warp takes one row at a time.
  template <class Block, class Body>
  EEGSWEEP_DEVICE void for_rows(Block block, int first, Body body) const {
    for (int i = first + block.rank() / kWarp; i < n; i += block.size() / kWarp)
      body(i, block.rank() % kWarp);
  }

  /// With S = L D Lᵀ, the columns before k hold L⁻¹ so far, and the others what is left of S. The step takes
  /// a multiple of row k from each later row, whose entry in column k then turns from the second into the
  /// first.
  template <class Block>
  EEGSWEEP_DEVICE void eliminate(Block block, T* lower, int k) const {
    T* pivot_row = lower + triangle();
    T* inverse_pivots = pivot_row + n;
    for (int j = block.rank(); j < n; j += block.size()) {
      pivot_row[j] = j < k ? at(lower, k, j) : at(lower, j, k);
      if (j == k) inverse_pivots[k] = 1 / pivot_row[k];
    }
    block.sync();

    for_rows(block, k + 1, [&](int i, int lane) {
      const T multiple = pivot_row[i] * inverse_pivots[k];
      T* row = &at(lower, i, 0);
      EEGSWEEP_ROLLED
      for (int j = lane; j <= i; j += kWarp) row[j] = j == k ? -multiple : row[j] - multiple * pivot_row[j];
    });
    block.sync();
  }
};

/// The least eigenvalue that counts is above this. The `values` ascend.
template <class T>
EEGSWEEP_DEVICE T rank_threshold(const T* values, Index n) {
  return rank_tolerance<T>(n) * std::max(std::abs(values[0]), std::abs(values[n - 1]));
}

/// Divides one entry of an eigenvector by the root of its eigenvalue, or zeroes it if that lies outside the
/// rank.
template <class T>
struct WhitenWithinRank {
  const T* values;
  const T* vectors;
  Index n;
  T* whiteners;
  Pending pending;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index problem = e / (n * n);
    if (!pending.has(problem)) return;
    const T value = values[e / n];
    whiteners[e] = vectors[e] * (value > rank_threshold(values + problem * n, n) ? 1 / std::sqrt(value) : 0);
  }
};

/// Finds one rank from the eigenvalues, if it is still zero.
template <class T>
struct CountRank {
  const T* values;
  Index n;
  int* ranks;

  EEGSWEEP_DEVICE void operator()(Index problem) const {
    if (ranks[problem] != 0) return;
    const T* own = values + problem * n;
    const T threshold = rank_threshold(own, n);
    int rank = 0;
    for (Index k = 0; k < n; ++k) rank += own[k] > threshold ? 1 : 0;
    ranks[problem] = rank;
  }
};

/// An eigenvalue of -1 sorts the directions outside the rank before every real filter. An item is a row.
template <class T>
struct MarkOutsideRank {
  const int* ranks;
  Index n;
  T* matrices;

  EEGSWEEP_DEVICE void operator()(Index row) const {
    if (row % n < n - ranks[row / n]) matrices[row * n + row % n] = -1;
  }
};

/// From ascending order to descending, with the largest weight positive and zeros past the rank and for the
/// filters that are not wanted. A warp takes one filter, or a thread if they are short.
template <class T>
struct FinishFilters {
  const T* wanted_filters;
  const T* ascending_values;
  WantedVectors wanted;
  Index count;
  int n;
  T* filters;
  T* values;

  constexpr int lanes() const { return n > kWarp / 4 ? kWarp : 1; }
  Geometry geometry() const { return {blocks_for(count * n * lanes(), kMaxThreads), kMaxThreads, 0}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index row = block.index() * (block.size() / lanes()) + block.rank() / lanes();
    if (row >= count * n) return;
    const int lane = block.rank() % lanes();
    const Index problem = row / n;
    const auto place = static_cast<int>(row - problem * n);
    const bool exists = place < wanted.ranks[problem];
    if (lane == 0) values[row] = exists ? ascending_values[problem * n + n - 1 - place] : 0;

    const int source = exists ? wanted.row_of(problem, n, n - 1 - place) : -1;
    if (source < 0) {
      for (int j = lane; j < n; j += lanes()) filters[row * n + j] = 0;
      return;
    }
    const T* weights = wanted_filters + (problem * wanted.count(n) + source) * n;
    const T sign = weights[place_of_largest(block, weights, lane)] < 0 ? -1 : 1;
    for (int j = lane; j < n; j += lanes()) filters[row * n + j] = sign * weights[j];
  }

 private:
  /// Of several that are equally large, the first.
  template <class Block>
  EEGSWEEP_DEVICE int place_of_largest(Block block, const T* weights, int lane) const {
    const auto larger = [weights](int a, int b) {
      const int first = std::min(a, b);
      const int second = std::max(a, b);
      return std::abs(weights[second]) > std::abs(weights[first]) ? second : first;
    };
    int place = 0;
    for (int j = lane; j < n; j += lanes()) place = larger(place, j);
    return lanes() > 1 ? warp_reduce(block, place, larger) : place;
  }
};

/// Copies one weight of a filter that `Backend::extreme_filters` keeps.
template <class T>
struct ExtremeFilter {
  Picked<T> filters, values;
  int n, rank, kept;
  T* out;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const Index set = item / (kept * n);
    const int place = static_cast<int>(item / n % kept);
    ExtremeRows<T> extremes(values.at(set, n), rank);
    for (int earlier = 0; earlier < place; ++earlier) extremes.next();
    out[item] = filters.at(set, n * n)[extremes.next() * n + item % n];
  }
};

}  // namespace eegsweep::kernels::cuda
