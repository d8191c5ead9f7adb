#pragma once

#include "kernels/cuda/bodies/learning/fold.hpp"
#include "kernels/learner.hpp"

namespace eegsweep::kernels::cuda {

/// `learning::fit_elastic_net`, and its scores of every row. It is the same FISTA (Beck & Teboulle 2009) with
/// restarts and to the same tolerance, but on all the features at once. A fold that needs too many steps
/// fails.
struct FitElasticNet {
  /// The features are centred.
  TableStack features, scores;
  /// Trials × (outputs + 1), and (columns + 1) × (3 outputs).
  TableStack trials, unknowns;
  int most_steps;
  LinearOptions options;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const Work work = prepare(fold);
    const double heaviest = fold.greatest(fold.trained, [&](int i) { return work.trial_weights[i]; });
    const double curvature = heaviest * squared_norm_bound(fold, work) / (scores.cols == 1 ? 4 : 2);
    const double tolerance = 1e-8 * work.unit * fold.trained;
    const int count = size() * scores.cols;
    fold.each(count, [&](int e) {
      work.weights[e] = 0;
      work.ahead[e] = 0;
    });

    double momentum = 1;
    EEGSWEEP_ROLLED
    for (int step = 0; step < most_steps; ++step) {
      descend(fold, work, curvature);
      const double correction =
          fold.greatest(count, [&](int e) { return std::abs(work.next[e] - work.ahead[e]); });
      if (curvature * correction <= tolerance) return write_scores(fold, work, work.next, fold.rows());

      const double downhill = fold.sum(
          count, [&](int e) { return (work.next[e] - work.ahead[e]) * (work.next[e] - work.weights[e]); });
      const double previous = downhill < 0 ? 1 : momentum;
      momentum = (1 + std::sqrt(1 + 4 * previous * previous)) / 2;
      fold.each(count, [&](int e) {
        work.ahead[e] = work.next[e] + (previous - 1) / momentum * (work.next[e] - work.weights[e]);
        work.weights[e] = work.next[e];
      });
    }
    fold.fail();
  }

 private:
  struct Work {
    Columns x;
    /// The value of the intercept's column, which comes last. At the features' scale it keeps the problem
    /// well conditioned.
    double unit;
    double* trial_weights;
    /// Of the loss, by each trial's scores.
    Columns slopes;
    /// Output after output.
    double* weights;
    double* ahead;
    double* next;
  };

  /// The unknowns of one output.
  constexpr int size() const { return features.cols + 1; }
  EEGSWEEP_DEVICE double design(const Work& work, int i, int j) const {
    return j < features.cols ? work.x(i, j) : work.unit;
  }

  template <class Block>
  EEGSWEEP_DEVICE Work prepare(const Fold<Block>& fold) const {
    const Columns x = fold.table(features);
    const Columns of_trials = fold.table(trials);
    const Columns own = fold.table(unknowns);
    for (int c = 0; c < fold.classes; ++c) {
      const double weight = fold.weight_of_class(c, options.is_balanced);
      fold.each(fold.trained, [&](int i) {
        if (fold.labels[i] == c) of_trials(i, 0) = weight;
      });
    }

    const double squares = fold.greatest(features.cols, [&](int j) {
      double sum = 0;
      for (int i = 0; i < fold.trained; ++i) sum += square(x(i, j));
      return sum;
    });
    return {x,
            squares > 0 ? std::sqrt(squares / fold.trained) : 1,
            of_trials.col(0),
            {of_trials.col(1), of_trials.stride},
            own.col(0),
            own.col(scores.cols),
            own.col(2 * scores.cols)};
  }

  template <class Block>
  EEGSWEEP_DEVICE void write_scores(const Fold<Block>& fold, const Work& work, const double* weights,
                                    int rows) const {
    fold.each_sum(
        rows * scores.cols, size(),
        [&](int e) {
          return [&, e](int j) { return design(work, e % rows, j) * weights[e / rows * size() + j]; };
        },
        [&](int e, double sum) { fold.table(scores)(e % rows, e / rows) = sum; });
  }

  /// The largest eigenvalue of Xᵀ X by power iteration, with a margin for stopping early.
  template <class Block>
  EEGSWEEP_DEVICE double squared_norm_bound(const Fold<Block>& fold, const Work& work) const {
    constexpr int kRounds = 20;
    fold.each(size() * scores.cols, [&](int e) {
      double sum = 0;
      for (int i = 0; i < fold.trained; ++i) sum += square(design(work, i, e % size()));
      work.next[e] = std::sqrt(sum);
    });

    double length = 0;
    EEGSWEEP_ROLLED
    for (int round = 0; round <= kRounds; ++round) {
      length = std::sqrt(fold.sum(size(), [&](int j) { return square(work.next[j]); }));
      if (round == kRounds) break;
      write_scores(fold, work, work.next, fold.trained);
      fold.each_sum(
          size(), fold.trained,
          [&](int j) { return [&, j](int i) { return design(work, i, j) * fold.table(scores)(i, 0); }; },
          [&](int j, double sum) { work.next[j] = sum / length; });
    }
    return 1.1 * length;
  }

  /// One proximal gradient step, from `ahead` to `next`.
  template <class Block>
  EEGSWEEP_DEVICE void descend(const Fold<Block>& fold, const Work& work, double curvature) const {
    // A single output is the second class's score against a first whose score is zero.
    const int implied = scores.cols == 1 ? 1 : 0;
    const Columns out = fold.table(scores);
    write_scores(fold, work, work.ahead, fold.trained);
    fold.each(fold.trained, [&](int i) {
      double largest = implied == 1 ? 0 : -kInfinity;
      for (int k = 0; k < scores.cols; ++k) largest = std::fmax(largest, out(i, k));
      double total = implied == 1 ? std::exp(-largest) : 0;
      EEGSWEEP_ROLLED
      for (int k = 0; k < scores.cols; ++k) {
        work.slopes(i, k) = std::exp(out(i, k) - largest);
        total += work.slopes(i, k);
      }
      for (int k = 0; k < scores.cols; ++k)
        work.slopes(i, k) =
            work.trial_weights[i] * (work.slopes(i, k) / total - (fold.labels[i] == k + implied ? 1 : 0));
    });

    const double threshold = options.l1_ratio / options.c / curvature;
    const double shrinkage = 1 + (1 - options.l1_ratio) / options.c / curvature;
    fold.each_sum(
        size() * scores.cols, fold.trained,
        [&](int e) {
          return [&, e](int i) { return design(work, i, e % size()) * work.slopes(i, e / size()); };
        },
        [&](int e, double gradient) {
          const double moved = work.ahead[e] - gradient / curvature;
          const double shrunk = std::fmax(moved - threshold, 0.0) + std::fmin(moved + threshold, 0.0);
          work.next[e] = e % size() < features.cols ? shrunk / shrinkage : moved;
        });
  }
};

}  // namespace eegsweep::kernels::cuda
