#pragma once

#include "kernels/cuda/bodies/learning/fold.hpp"

namespace eegsweep::kernels::cuda {

/// A = L D Lᵀ for a positive semi-definite matrix of order n, in place. The lower triangle of `a` ends as L
/// D, and the column after the last holds the inverse of D. Rows below the nth are taken along.
struct SymmetricSystem {
  Columns a;
  int n;

  constexpr double& inverse_pivot(int j) const { return a(j, n); }

  /// Sets the lower triangle: entry (i, j) is `finish(i, j, sum)` of the terms that `term_of(i, j)` gives.
  template <class Block, class TermOf, class Finish>
  EEGSWEEP_DEVICE void fill(const Team<Block>& team, int terms, TermOf term_of, Finish finish) const {
    team.each_sum(
        n * (n + 1) / 2, terms,
        [&](int e) {
          const Entry entry = lower_entry(e);
          return term_of(entry.row, entry.col);
        },
        [&](int e, double sum) {
          const Entry entry = lower_entry(e);
          a(entry.row, entry.col) = finish(entry.row, entry.col, sum);
        });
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
