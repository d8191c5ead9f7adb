#pragma once

#include <numbers>

#include "kernels/cuda/bodies/learning/fold.hpp"
#include "kernels/learner.hpp"

namespace eegsweep::kernels::cuda {

/// `learning::parzen_information` of each column.
struct ParzenMerits {
  TableStack features, merits;
  /// Columns × (classes + 1), and classes × 1.
  TableStack widths, sizes;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const int d = features.cols, n = fold.trained;
    const Columns x = fold.table(features), inverse_widths = fold.table(widths);
    double *ranges = inverse_widths.col(fold.classes), *counts = fold.table(sizes).col(0);
    double entropy = 0;
    for (int c = 0; c < fold.classes; ++c) {
      const double count = fold.size_of_class(c);
      entropy -= count / n * std::log(count / n);
      fold.each(1, [&](int) { counts[c] = count; });
    }
    fold.each(d, [&](int j) {
      ranges[j] = range_of(x.col(j), n);
      for (int c = 0; c < fold.classes; ++c)
        inverse_widths(j, c) = 1 / std::fmax(bandwidth(fold, x.col(j), c, counts[c]), 1e-6 * ranges[j]);
    });
    // Of the class, given one trial's feature.
    const auto uncertainty = [&](int i, int j) {
      double total = 0, weighted_logs = 0;
      for (int c = 0; c < fold.classes; ++c) {
        const double scale = inverse_widths(j, c);
        double density = 0;
        EEGSWEEP_ROLLED
        for (int k = 0; k < n; ++k) {
          if (fold.labels[k] == c) density += scale * std::exp(-square((x(i, j) - x(k, j)) * scale) / 2);
        }
        total += density;
        weighted_logs += density > 0 ? density * std::log(density) : 0;
      }
      return std::log(total) - weighted_logs / total;
    };
    fold.each_sum(
        d, n, [&](int j) { return [&, j](int i) { return uncertainty(i, j); }; },
        [&](int j, double sum) {
          fold.table(merits)(j, 0) = ranges[j] > 0 ? (entropy - sum / n) / std::numbers::ln2 : 0;
        });
  }

 private:
  /// Zero for a constant column.
  static EEGSWEEP_DEVICE double range_of(const double* column, int n) {
    double least = column[0], greatest = least;
    for (int i = 1; i < n; ++i) {
      least = std::fmin(least, column[i]);
      greatest = std::fmax(greatest, column[i]);
    }
    return greatest - least > kConstantColumn * std::fmax(greatest, -least) ? greatest - least : 0;
  }

  /// Silverman's.
  template <class Block>
  static EEGSWEEP_DEVICE double bandwidth(const Fold<Block>& fold, const double* column, int label,
                                          double count) {
    double sum = 0, squares = 0;
    for (int i = 0; i < fold.trained; ++i) sum += fold.labels[i] == label ? column[i] : 0;
    const double mean = sum / count;
    for (int i = 0; i < fold.trained; ++i) squares += fold.labels[i] == label ? square(column[i] - mean) : 0;
    return std::exp(0.2 * std::log(4 / (3 * count))) * std::sqrt(squares / std::fmax(1.0, count - 1));
  }
};

/// Copies the `count` columns of most merit, in their order, and fills up with columns of zeros, which no
/// later stage heeds.
struct KeepBest {
  TableStack features, merits, kept;
  /// Columns × 2.
  TableStack work;
  int count;
  /// Null if a column comes alone.
  const int* partners;
  /// See `DeviceTables::Best`.
  int* columns;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const int d = features.cols, rows = fold.rows();
    double *merit = fold.table(work).col(0), *is_kept = fold.table(work).col(1);
    int* own = columns + fold.problem * kept.cols;
    fold.each(d, [&](int j) {
      merit[j] = std::fmax(fold.table(merits)(j, 0), std::numeric_limits<double>::lowest());
      is_kept[j] = 0;
    });
    for (int k = 0; k < count; ++k) {
      const double most = fold.greatest(d, [&](int j) { return merit[j]; });
      const int best = fold.first(d, [&](int j) { return merit[j] == most; });
      fold.each(1, [&](int) {
        merit[best] = -kInfinity;
        is_kept[best] = is_kept[partners != nullptr ? partners[best] : best] = 1;
      });
    }
    fold.each(1, [&](int) {
      int place = 0;
      for (int j = 0; j < d; ++j) {
        if (is_kept[j] != 0) own[place++] = j;
      }
      while (place < kept.cols) own[place++] = -1;
    });
    fold.each(rows * kept.cols, [&](int e) {
      fold.table(kept)(e % rows, e / rows) =
          own[e / rows] < 0 ? 0 : fold.table(features)(e % rows, own[e / rows]);
    });
  }
};

}  // namespace eegsweep::kernels::cuda
