#pragma once

#include "kernels/cuda/bodies/learning/symmetric_system.hpp"

namespace eegsweep::kernels::cuda {

/// `FoldTables::lasso_merits`, by the homotopy of `learning::lasso_path`.
struct LassoMerits {
  /// The features are standardised. The merits are columns × 1.
  TableStack features, merits;
  /// Columns × 5; trials × 1; and for the most features that can be in use, that many × that many and three.
  TableStack of_features, of_trials, of_members;
  double lambda;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const Columns own = fold.table(of_features), active = fold.table(of_members);
    const Work work{fold.table(features),
                    own.col(0),
                    own.col(1),
                    own.col(2),
                    own.col(3),
                    own.col(4),
                    fold.table(of_trials).col(0),
                    active.col(0),
                    active.col(1),
                    {active.col(2), active.stride}};
    double* largest = fold.table(merits).col(0);
    const int first = fold.classes == 2 ? 1 : 0;
    for (int positive = first; positive < fold.classes; ++positive) {
      follow_path(fold, work, positive);
      fold.each(features.cols, [&](int j) {
        largest[j] = std::fmax(positive > first ? largest[j] : 0, std::abs(work.weights[j]));
      });
    }
  }

 private:
  /// The sign of a feature that is a combination of the members, and may not enter until one leaves.
  static constexpr double kBarred = 2;

  struct Work {
    Columns x;
    /// A sign is ±1 for a member, and else zero or `kBarred`. A decline is how fast a correlation falls with
    /// λ, and a distance how far λ falls before the feature enters or leaves.
    double *weights, *correlations, *signs, *declines, *distances;
    /// How fast each trial's fitted value grows.
    double* fitted;
    /// The members' columns, and how fast their weights grow.
    double *members, *growth;
    Columns products;

    EEGSWEEP_DEVICE int member(int place) const { return static_cast<int>(members[place]); }
  };

  template <class Block>
  EEGSWEEP_DEVICE void follow_path(const Fold<Block>& fold, const Work& work, int positive) const {
    const int d = features.cols, n = fold.trained, capacity = std::min(d, n);
    fold.each_sum(
        d, n,
        [&](int j) {
          return [&, j](int i) { return fold.labels[i] == positive ? work.x(i, j) : -work.x(i, j); };
        },
        [&](int j, double sum) {
          work.correlations[j] = sum / n;
          work.weights[j] = work.signs[j] = work.declines[j] = 0;
        });
    double level = std::fmax(lambda, fold.greatest(d, [&](int j) { return std::abs(work.correlations[j]); }));
    for (int corners = 0, size = 0; corners < 100 + 50 * capacity + d; ++corners) {
      const double nearest = find_distances(fold, work, size, level);
      const int feature = fold.first(d, [&](int j) { return work.distances[j] == nearest; });
      const double distance = std::fmin(nearest, level - lambda);
      fold.each(d, [&](int k) {
        work.correlations[k] -= distance * work.declines[k];
        if (k < size) work.weights[work.member(k)] += distance * work.growth[k];
      });
      if (!(nearest < level - lambda) || feature == d) return;
      level -= distance;
      size = fold.read(work.signs[feature]) == 0 ? enter(fold, work, size, feature)
                                                 : leave(fold, work, size, feature);
      find_rates(fold, work, size);
    }
    fold.fail();
  }

  /// Returns the least.
  template <class Block>
  EEGSWEEP_DEVICE double find_distances(const Fold<Block>& fold, const Work& work, int size,
                                        double level) const {
    return -fold.greatest(features.cols, [&](int j) {
      double distance = kInfinity;
      for (int sign = -1; sign < 2 && work.signs[j] == 0; sign += 2) {
        const double closing = 1 - sign * work.declines[j];
        if (closing > 1e-12)
          distance = std::fmin(distance, std::fmax(0.0, level - sign * work.correlations[j]) / closing);
      }
      for (int place = 0; place < size && std::abs(work.signs[j]) == 1; ++place) {
        const double shrinking = -work.signs[j] * work.growth[place];
        if (work.member(place) == j && shrinking > 0) distance = std::abs(work.weights[j]) / shrinking;
      }
      return -(work.distances[j] = distance);
    });
  }

  /// These two return the number of members, and leave their products factored.
  template <class Block>
  EEGSWEEP_DEVICE int enter(const Fold<Block>& fold, const Work& work, int size, int feature) const {
    bool fits = size < std::min(features.cols, fold.trained);
    if (fits) {
      fold.each(1, [&](int) { work.members[size] = feature; });
      fits = fold.read(factored(fold, work, size + 1).inverse_pivot(size)) > 0;
    }
    if (!fits) factored(fold, work, size);
    fold.each(1, [&](int) {
      work.signs[feature] = fits ? std::copysign(1.0, work.correlations[feature]) : kBarred;
    });
    return fits ? size + 1 : size;
  }

  template <class Block>
  EEGSWEEP_DEVICE int leave(const Fold<Block>& fold, const Work& work, int size, int feature) const {
    const int place = fold.first(size, [&](int k) { return work.member(k) == feature; });
    fold.each(features.cols, [&](int j) {
      if (j == feature) {
        work.members[place] = work.members[size - 1];
        work.weights[j] = 0;
      }
      if (j == feature || work.signs[j] == kBarred) work.signs[j] = 0;
    });
    factored(fold, work, size - 1);
    return size - 1;
  }

  template <class Block>
  static EEGSWEEP_DEVICE SymmetricSystem factored(const Fold<Block>& fold, const Work& work, int size) {
    const SymmetricSystem system{work.products, size};
    const auto member = [&](int a, int i) { return work.x(i, work.member(a)); };
    system.fill(fold, fold.trained, member, member, [&](int, int, double sum) { return sum / fold.trained; });
    system.factor(fold, size, 1e-10);
    return system;
  }

  template <class Block>
  EEGSWEEP_DEVICE void find_rates(const Fold<Block>& fold, const Work& work, int size) const {
    fold.each(size, [&](int place) { work.growth[place] = work.signs[work.member(place)]; });
    SymmetricSystem{work.products, size}.solve(fold, work.growth);
    fold.each(fold.trained, [&](int i) {
      double sum = 0;
      for (int place = 0; place < size; ++place) sum += work.x(i, work.member(place)) * work.growth[place];
      work.fitted[i] = sum;
    });
    fold.each_sum(
        features.cols, fold.trained,
        [&](int j) { return [&, j](int i) { return work.x(i, j) * work.fitted[i]; }; },
        [&](int j, double sum) { work.declines[j] = sum / fold.trained; });
  }
};

}  // namespace eegsweep::kernels::cuda
