#pragma once

#include "kernels/cuda/bodies/learning/symmetric_system.hpp"

namespace eegsweep::kernels::cuda {

/// One fold's rows for a linear model: its coordinates, and then a one for the intercept.
struct Design {
  Columns x;
  int width;

  /// For `columns` features.
  template <class Block>
  static EEGSWEEP_DEVICE Design of(const Fold<Block>& fold, TableStack designs, int columns) {
    return {fold.table(designs), std::min(columns, fold.trained)};
  }

  /// Turns the rows' inner products with the training trials into coordinates, which have those products.
  template <class Block>
  EEGSWEEP_DEVICE void factor_products(const Fold<Block>& fold) const {
    const int rows = fold.rows();
    const SymmetricSystem products{x, width};
    products.factor(fold, rows, 1e-13);
    fold.each(rows * width,
              [&](int e) { x(e % rows, e / rows) *= std::sqrt(products.inverse_pivot(e / rows)); });
  }

  constexpr int unknowns() const { return width + 1; }
  EEGSWEEP_DEVICE double times(int row, const double* weights) const {
    double sum = weights[width];
    EEGSWEEP_WIDELY_UNROLLED
    for (int j = 0; j < width; ++j) sum += x(row, j) * weights[j];
    return sum;
  }
};

/// From centred features. Weights with an L2 penalty lie in the span of the training trials, so where
/// features outnumber those, coordinates in that span serve: the Cholesky factor of the trials' inner
/// products.
struct MakeDesign {
  TableStack features, designs;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const Columns x = fold.table(features);
    const Design design = Design::of(fold, designs, features.cols);
    const int rows = fold.rows();
    const bool is_wide = design.width < features.cols;
    fold.each(rows * design.width,
              [&](int e) { design.x(e % rows, e / rows) = is_wide ? 0 : x(e % rows, e / rows); });
    if (is_wide) {
      const auto feature = [&](int i, int j) { return x(i, j); };
      each_inner_product(fold, inner_products(rows, design.width, features.cols, feature, feature),
                         [&](int i, int k, double sum) { design.x(i, k) = sum; });
      design.factor_products(fold);
    }
    fold.each(rows, [&](int i) { design.x(i, design.width) = 1; });
  }
};

/// The same coordinates in the space of a Gaussian kernel, where a linear machine is the kernel's.
struct MakeGaussianDesign {
  TableStack features, designs;
  KeptColumns kept;
  /// Zero for `learning::scale_gamma`.
  double gamma;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    // The kernel is singular to rounding as a rule, and a factor without pivoting needs this to be stable.
    constexpr double kJitter = 1e-12;
    const Columns x = fold.table(features);
    const Design design{fold.table(designs), fold.trained};
    const int rows = fold.rows();
    const int d = kept.count(fold, features.cols);
    const double rate = gamma > 0 ? gamma : scale_gamma(fold, x, d);

    fold.each(rows * design.width, [&](int e) {
      const int i = e % rows;
      const int k = e / rows;
      double squares = 0;
      for (int j = 0; j < d && i > k; ++j) squares += square(x(i, j) - x(k, j));
      design.x(i, k) = i < k ? 0 : std::exp(-rate * squares) + (i == k ? kJitter : 0);
    });
    design.factor_products(fold);
    fold.each(rows, [&](int i) { design.x(i, design.width) = 1; });
  }

 private:
  template <class Block>
  static EEGSWEEP_DEVICE double scale_gamma(const Fold<Block>& fold, Columns x, int d) {
    const int n = fold.trained;
    const double mean = fold.sum(n * d, [&](int e) { return x(e % n, e / n); }) / (n * d);
    const double variance = fold.sum(n * d, [&](int e) { return square(x(e % n, e / n) - mean); }) / (n * d);
    return variance > 0 ? 1 / (d * variance) : 1;
  }
};

}  // namespace eegsweep::kernels::cuda
