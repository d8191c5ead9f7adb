#pragma once

#include "kernels/cuda/bodies/learning/fold.hpp"

namespace eegsweep::kernels::cuda {

/// A = L D Lᵀ for a positive semi-definite matrix of order n, in place. The lower triangle of `a` ends as L
/// D, and the column after the last holds the inverse of D. Rows below the nth are taken along.
struct SymmetricSystem {
  Columns a;
  int n;

  constexpr double& inverse_pivot(int j) const { return a(j, n); }

  /// Sets entry (i, j) of the lower triangle to `finish(i, j, sum)`, of the sum of left(i, t) right(j, t).
  template <class Block, class Left, class Right, class Finish>
  EEGSWEEP_DEVICE void fill(const Team<Block>& team, int terms, Left left, Right right, Finish finish) const {
    each_inner_product(team, inner_products(n, n, terms, left, right),
                       [&](int i, int j, double sum) { a(i, j) = finish(i, j, sum); });
  }

  /// A row whose pivot is at most `least_share` of its diagonal entry depends on the earlier ones, and gets
  /// an inverse pivot of zero.
  template <class Block>
  EEGSWEEP_DEVICE void factor(const Team<Block>& team, int rows, double least_share) const {
    EEGSWEEP_ROLLED
    for (int j = 0; j < n; ++j) {
      team.each(rows - j, [&](int below) {
        const int i = j + below;
        double entry = a(i, j);
        EEGSWEEP_WIDELY_UNROLLED
        for (int k = 0; k < j; ++k) entry -= a(i, k) * a(j, k) * inverse_pivot(k);
        if (below == 0) inverse_pivot(j) = entry > 0 && entry > least_share * a(j, j) ? 1 / entry : 0;
        a(i, j) = entry;
      });
    }
  }

  /// In place. The unknown of a dependent row is zero.
  template <class Block>
  EEGSWEEP_DEVICE void solve(const Team<Block>& team, double* x) const {
    EEGSWEEP_ROLLED
    for (int j = 0; j + 1 < n; ++j)
      team.each(n - 1 - j,
                [&](int below) { x[j + 1 + below] -= a(j + 1 + below, j) * inverse_pivot(j) * x[j]; });
    EEGSWEEP_ROLLED
    for (int j = n - 1; j > 0; --j) team.each(j, [&](int i) { x[i] -= a(j, i) * inverse_pivot(j) * x[j]; });
    team.each(n, [&](int i) { x[i] *= inverse_pivot(i); });
  }
};

}  // namespace eegsweep::kernels::cuda
