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

/// From ascending order to descending, with the largest weight positive and zeros past the rank. An item is a
/// weight.
template <class T>
struct FinishFilter {
  const T *ascending_filters, *ascending_values;
  const int* ranks;
  Index n;
  T *filters, *values;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index row = e / n;
    const Index source = row / n * n + n - 1 - row % n;
    const bool exists = row % n < ranks[row / n];
    const T* weights = ascending_filters + source * n;
    T largest = 0;
    for (Index j = 0; j < n; ++j) largest = std::abs(weights[j]) > std::abs(largest) ? weights[j] : largest;

    const Index j = e - row * n;
    const T weight = largest < 0 ? -weights[j] : weights[j];
    filters[e] = exists ? weight : 0;
    if (j == 0) values[row] = exists ? ascending_values[source] : 0;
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
