#pragma once

#include "kernels/cuda/bodies/learning/design.hpp"
#include "kernels/learner.hpp"

namespace eegsweep::kernels::cuda {

/// `learning::fit_logistic`, by Newton's method with the whole Hessian, and its scores of every row.
struct FitLogistic {
  TableStack designs, scores;
  /// Trials × (outputs + 1); and for the weights of all outputs, that many × that many and four.
  TableStack trials, unknowns;
  int columns;
  LinearOptions options;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    constexpr int kMostSteps = 200;
    const Design design = Design::of(fold, designs, columns);
    const Columns own = fold.table(unknowns), of_trials = fold.table(trials);
    const Work work{design,
                    of_trials.col(0),
                    {of_trials.col(1), of_trials.stride},
                    own.col(0),
                    own.col(1),
                    own.col(2),
                    {{own.col(3), own.stride}, design.unknowns() * scores.cols}};
    for (int c = 0; c < fold.classes; ++c) {
      const double weight = fold.weight_of_class(c, options.is_balanced);
      fold.each(fold.trained, [&](int i) {
        if (fold.labels[i] == c) work.trial_weights[i] = weight;
      });
    }
    fold.each(work.system.n, [&](int a) { work.weights[a] = work.step[a] = 0; });
    double objective = move(fold, work, 0);
    for (int iteration = 0; iteration < kMostSteps; ++iteration) {
      const double before = objective, decrement = find_step(fold, work);
      objective = move(fold, work, 1);
      if (decrement <= 1e-12 * before) return;
      for (double length = 1; !(objective <= before - 1e-4 * length * decrement); length /= 2) {
        if (length < 1e-12) return fold.fail();
        objective = move(fold, work, -length / 2);
      }
    }
    fold.fail();
  }

 private:
  struct Work {
    Design design;
    double* trial_weights;
    Columns probabilities;
    /// Output after output.
    double *weights, *step, *descent;
    SymmetricSystem system;
  };

  /// A single output is the second class's score against a first whose score is zero.
  constexpr int implied_classes() const { return scores.cols == 1 ? 1 : 0; }
  EEGSWEEP_DEVICE double penalty(const Work& work, int a) const {
    return a % work.design.unknowns() < work.design.width ? 1 / options.c : 0;
  }

  /// Moves the weights along the step, and returns the objective there.
  template <class Block>
  EEGSWEEP_DEVICE double move(const Fold<Block>& fold, const Work& work, double length) const {
    const Columns out = fold.table(scores);
    const double squares = fold.sum(work.system.n, [&](int a) {
      return penalty(work, a) * square(work.weights[a] += length * work.step[a]);
    });
    return squares / 2 + fold.sum(fold.rows(), [&](int i) {
      double largest = implied_classes() == 1 ? 0 : -kInfinity;
      for (int k = 0; k < scores.cols; ++k)
        largest =
            std::fmax(largest, out(i, k) = work.design.times(i, work.weights + k * work.design.unknowns()));
      if (i >= fold.trained) return 0.0;
      double total = implied_classes() == 1 ? std::exp(-largest) : 0;
      EEGSWEEP_ROLLED
      for (int k = 0; k < scores.cols; ++k) total += work.probabilities(i, k) = std::exp(out(i, k) - largest);
      for (int k = 0; k < scores.cols; ++k) work.probabilities(i, k) /= total;
      const int own = fold.labels[i] - implied_classes();
      return work.trial_weights[i] * (std::log(total) + largest - (own < 0 ? 0 : out(i, own)));
    });
  }

  /// The Hessian's block between the weights of outputs k and l, which is itself symmetric.
  template <class Block>
  EEGSWEEP_DEVICE void fill_hessian(const Fold<Block>& fold, const Work& work, int k, int l) const {
    const int each = work.design.unknowns();
    const Columns x = work.design.x;
    const Columns p = work.probabilities;
    const auto weighted = [&](int j, int i) {
      return work.trial_weights[i] * p(i, k) * ((k == l ? 1 : 0) - p(i, l)) * x(i, j);
    };
    const auto plain = [&](int j, int i) { return x(i, j); };

    each_inner_product(fold, inner_products(each, each, fold.trained, weighted, plain),
                       [&](int j, int m, double sum) {
                         const int a = k * each + j;
                         const int b = l * each + m;
                         // Several intercepts can shift together. This holds the first still.
                         const bool is_pinned = implied_classes() == 0 && a == work.design.width;
                         const double ridge = is_pinned ? 1 : penalty(work, a);
                         if (k != l) work.system.a(k * each + m, l * each + j) = sum;
                         work.system.a(a, b) = a == b ? sum + ridge : sum;
                       });
  }

  /// Returns the Newton decrement, squared.
  template <class Block>
  EEGSWEEP_DEVICE double find_step(const Fold<Block>& fold, const Work& work) const {
    const int each = work.design.unknowns();
    const Columns x = work.design.x, p = work.probabilities;
    fold.each_sum(
        work.system.n, fold.trained,
        [&](int a) {
          return [&, k = a / each, j = a % each](int i) {
            return work.trial_weights[i] * ((fold.labels[i] == k + implied_classes() ? 1 : 0) - p(i, k)) *
                   x(i, j);
          };
        },
        [&](int a, double sum) {
          work.step[a] = work.descent[a] = sum - penalty(work, a) * work.weights[a];
        });
    for (int k = 0; k < scores.cols; ++k) {
      for (int l = 0; l <= k; ++l) fill_hessian(fold, work, k, l);
    }
    work.system.factor(fold, work.system.n, 0);
    work.system.solve(fold, work.step);
    return fold.sum(work.system.n, [&](int a) { return work.descent[a] * work.step[a]; });
  }
};

}  // namespace eegsweep::kernels::cuda
