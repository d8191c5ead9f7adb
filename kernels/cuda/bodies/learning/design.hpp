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
      const SymmetricSystem products{design.x, design.width};
      products.factor(fold, rows, 1e-13);
      fold.each(rows * design.width,
                [&](int e) { design.x(e % rows, e / rows) *= std::sqrt(products.inverse_pivot(e / rows)); });
    }
    fold.each(rows, [&](int i) { design.x(i, design.width) = 1; });
  }
};

}  // namespace eegsweep::kernels::cuda
