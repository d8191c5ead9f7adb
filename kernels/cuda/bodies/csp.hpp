#pragma once

// The steps of CSP between and after its two eigendecompositions.

#include "kernels/cuda/bodies/block.hpp"
#include "kernels/device_learner.hpp"

namespace eegsweep::kernels::cuda {

/// Divides one entry of an eigenvector by the root of its eigenvalue, or zeroes it if that lies outside the
/// rank.
template <class T>
struct WhitenWithinRank {
  const T* values;
  Index n;
  T* vectors;
  int* ranks;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index row = e / n;
    const T* own = values + row / n * n;
    const T threshold = rank_tolerance<T>(n) * std::max(std::abs(own[0]), std::abs(own[n - 1]));
    vectors[e] *= values[row] > threshold ? 1 / std::sqrt(values[row]) : 0;

    if (e % (n * n) != 0) return;
    int rank = 0;
    for (Index k = 0; k < n; ++k) rank += own[k] > threshold ? 1 : 0;
    ranks[row / n] = rank;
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

/// From ascending order to descending, with the largest weight positive and zeros past the rank. A warp takes
/// one filter, or a thread if they are short.
template <class T>
struct FinishFilters {
  const T* ascending_filters;
  const T* ascending_values;
  const int* ranks;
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
    const Index source = problem * n + n - 1 - place;
    const T* weights = ascending_filters + source * n;

    const bool exists = place < ranks[problem];
    const T sign = weights[place_of_largest(block, weights, lane)] < 0 ? -1 : 1;
    for (int j = lane; j < n; j += lanes()) filters[row * n + j] = exists ? sign * weights[j] : 0;
    if (lane == 0) values[row] = exists ? ascending_values[source] : 0;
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

/// Copies a filter to its place among those that the rule keeps, if it has one.
template <class T>
struct KeepFilter {
  Picked<T> filters, values;
  FilterRule rule;
  int n, kept;
  T* out;

  EEGSWEEP_DEVICE void operator()(Index item) const {
    const Index problem = item / n;
    const int row = static_cast<int>(item % n), place = place_of(values.at(problem, n), row);
    for (int j = 0; j < n && place < kept; ++j)
      out[(problem * kept + place) * n + j] = filters.at(problem, n * n)[row * n + j];
  }

 private:
  EEGSWEEP_DEVICE int place_of(const T* own, int row) const {
    if (rule.kind == FilterRule::Kind::pairs)
      return row < rule.count ? row : (row < n - rule.count ? n : row + kept - n);
    const double distance = std::abs(own[row] - 0.5);
    int place = 0;
    for (int k = 0; k < n; ++k) {
      const double other = std::abs(own[k] - 0.5);
      place += other > distance || (other == distance && k < row) ? 1 : 0;
    }
    return place;
  }
};

}  // namespace eegsweep::kernels::cuda
