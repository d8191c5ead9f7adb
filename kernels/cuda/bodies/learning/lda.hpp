#pragma once

#include "kernels/cuda/bodies/jacobi.hpp"
#include "kernels/cuda/bodies/learning/symmetric_system.hpp"
#include "kernels/learner.hpp"

namespace eegsweep::kernels::cuda {

/// `learning::fit_lda`, and its scores of every row.
struct FitLda {
  TableStack features, scores;
  /// Columns × (2 classes + 3), and columns × (3 columns + 1).
  TableStack vectors, matrices;
  /// Classes × 1.
  TableStack sizes;
  LinearOptions options;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const int d = features.cols;
    const Columns x = fold.table(features), own = fold.table(vectors), square_ones = fold.table(matrices);
    const Work work{{own.col(3), d},
                    {own.col(3 + fold.classes), d},
                    own.col(0),
                    own.col(1),
                    own.col(2),
                    fold.table(sizes).col(0),
                    square_ones,
                    {square_ones.col(d), d},
                    {{square_ones.col(2 * d), d}, d}};
    find_moments(fold, x, work);
    fold.each(d * fold.classes, [&](int e) {
      work.weights(e % d, e / d) = (work.means(e % d, e / d) - work.centre[e % d]) * work.scales[e % d];
    });
    if (factor_shifted(fold, work, kLeastLdaVariance)) {
      factor_shifted(fold, work, 0);
      for (int c = 0; c < fold.classes; ++c) work.system.solve(fold, work.weights.col(c));
    } else {
      solve_within_rank(fold, work);
    }
    const auto log_posterior = [&](int i, int c) {
      double score = std::log(options.is_balanced ? 1.0 / fold.classes : work.sizes[c] / fold.trained);
      EEGSWEEP_ROLLED
      for (int j = 0; j < d; ++j)
        score += work.weights(j, c) * work.scales[j] * (x(i, j) - (work.centre[j] + work.means(j, c)) / 2);
      return score;
    };
    fold.each(fold.rows() * scores.cols, [&](int e) {
      const int i = e % fold.rows(), c = e / fold.rows();
      fold.table(scores)(i, c) =
          scores.cols == fold.classes ? log_posterior(i, c) : log_posterior(i, c + 1) - log_posterior(i, 0);
    });
  }

 private:
  struct Work {
    /// A column for each class. The weights are those of the scaled features.
    Columns means, weights;
    double *centre, *scales, *along, *sizes;
    /// Within the classes, and then its eigenvectors.
    Columns correlation, axes;
    SymmetricSystem system;
  };

  template <class Block>
  EEGSWEEP_DEVICE void find_moments(const Fold<Block>& fold, Columns x, const Work& work) const {
    const int d = features.cols, n = fold.trained;
    const int* labels = fold.labels;
    fold.each_sum(
        fold.classes, n, [&](int c) { return [=](int i) { return labels[i] == c ? 1.0 : 0.0; }; },
        [&](int c, double size) { work.sizes[c] = size; });
    fold.each_sum(
        d * fold.classes, n,
        [&](int e) { return [=, j = e % d, c = e / d](int i) { return labels[i] == c ? x(i, j) : 0; }; },
        [&](int e, double sum) { work.means(e % d, e / d) = sum / work.sizes[e / d]; });
    const auto within = [=](int j, int i) { return x(i, j) - work.means(j, labels[i]); };
    work.system.fill(fold, n, within, within, [&](int, int, double sum) { return sum / n; });
    fold.each(d, [&](int j) {
      double centre = 0;
      for (int c = 0; c < fold.classes; ++c) centre += work.sizes[c] / n * work.means(j, c);
      const double deviation = std::sqrt(work.system.a(j, j));
      work.centre[j] = centre;
      work.scales[j] = deviation > kConstantColumn * std::abs(centre) ? 1 / deviation : 0;
    });
    // A constant column stands apart with a variance of one, and gets no weight.
    fold.each(d * d, [&](int e) {
      const int j = std::max(e % d, e / d), k = std::min(e % d, e / d);
      work.correlation(e % d, e / d) = j == k ? 1 : work.system.a(j, k) * work.scales[j] * work.scales[k];
    });
  }

  /// Returns whether every eigenvalue exceeds the shift.
  template <class Block>
  static EEGSWEEP_DEVICE bool factor_shifted(const Team<Block>& team, const Work& work, double shift) {
    const int d = work.system.n;
    team.each(d * d, [&](int e) {
      work.system.a(e % d, e / d) = work.correlation(e % d, e / d) - (e % d == e / d ? shift : 0);
    });
    work.system.factor(team, d, 0);
    return team.first(d, [&](int j) { return work.system.inverse_pivot(j) == 0; }) == d;
  }

  /// By the cyclic Jacobi method.
  template <class Block>
  static EEGSWEEP_DEVICE void solve_within_rank(const Fold<Block>& fold, const Work& work) {
    const int d = work.system.n;
    fold.each(d * d, [&](int e) { work.axes(e % d, e / d) = e % d == e / d ? 1 : 0; });
    bool has_rotated = true;
    for (int sweep = 0; sweep < kMaxJacobiSweeps && has_rotated; ++sweep) {
      has_rotated = false;
      for (int q = 1; q < d; ++q) {
        for (int p = 0; p < q; ++p) has_rotated = rotate(fold, work, p, q) || has_rotated;
      }
    }
    if (has_rotated) fold.fail();
    for (int c = 0; c < fold.classes; ++c) {
      fold.each(d, [&](int k) {
        double sum = 0;
        for (int j = 0; j < d; ++j) sum += work.axes(j, k) * work.weights(j, c);
        work.along[k] = work.correlation(k, k) > kLeastLdaVariance ? sum / work.correlation(k, k) : 0;
      });
      fold.each(d, [&](int j) {
        double sum = 0;
        for (int k = 0; k < d; ++k) sum += work.axes(j, k) * work.along[k];
        work.weights(j, c) = sum;
      });
    }
  }

  template <class Block>
  static EEGSWEEP_DEVICE bool rotate(const Team<Block>& team, const Work& work, int p, int q) {
    const Columns a = work.correlation, axes = work.axes;
    const double first = a(p, p), between = a(p, q), second = a(q, q);
    const JacobiRotation<double> turn(first, between, second);
    if (!turn.is_needed) return false;
    team.meet();
    team.each(work.system.n, [&](int j) {
      const double left = axes(j, p), right = axes(j, q);
      axes(j, p) = turn.cos * left - turn.sin * right;
      axes(j, q) = turn.sin * left + turn.cos * right;
      if (j == p) {
        a(p, p) = first - turn.tangent * between;
        a(q, q) = second + turn.tangent * between;
        a(p, q) = a(q, p) = 0;
      } else if (j != q) {
        const double upper = a(p, j), lower = a(q, j);
        a(p, j) = a(j, p) = turn.cos * upper - turn.sin * lower;
        a(q, j) = a(j, q) = turn.sin * upper + turn.cos * lower;
      }
    });
    return true;
  }
};

}  // namespace eegsweep::kernels::cuda
