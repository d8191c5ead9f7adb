#pragma once

#include "kernels/cuda/bodies/learning/symmetric_system.hpp"
#include "kernels/learner.hpp"
#include "kernels/numerics.hpp"

namespace eegsweep::kernels::cuda {

/// `learning::fit_shrunk_lda`, and its scores of every row. The shrunk covariance is a diagonal D plus Fᵀ F.
/// With Z = F D^-½ it solves I + Zᵀ Z, or by Woodbury's identity I + Z Zᵀ if features outnumber trials.
struct FitShrunkLda {
  TableStack features, scores;
  /// Trials × columns; columns × (3 classes + 2); for the lesser of the two, that many × that many and two;
  /// and classes × 2.
  TableStack factors, vectors, systems, of_classes;
  KeptColumns kept;
  bool is_balanced;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const int d = kept.count(fold, features.cols);
    const Columns own = fold.table(vectors);
    const Work work{.d = d,
                    .is_wide = d > fold.trained,
                    .x = fold.table(features),
                    .z = fold.table(factors),
                    .means = {own.col(2), own.stride},
                    .variances = {own.col(2 + fold.classes), own.stride},
                    .weights = {own.col(2 + 2 * fold.classes), own.stride},
                    .centre = own.col(0),
                    .scales = own.col(1),
                    .sizes = fold.table(of_classes).col(0),
                    .shrinkages = fold.table(of_classes).col(1),
                    .system = {fold.table(systems), std::min(d, fold.trained)}};
    standardize_classes(fold, work);
    find_shrinkages(fold, work);
    solve(fold, work);

    fold.each(fold.rows() * fold.classes, [&](int e) {
      const int i = e % fold.rows();
      const int c = e / fold.rows();
      double score = std::log(is_balanced ? 1.0 / fold.classes : work.sizes[c] / fold.trained);
      EEGSWEEP_ROLLED
      for (int j = 0; j < d; ++j)
        score +=
            work.weights(j, c) * work.scales[j] * (work.x(i, j) - (work.centre[j] + work.means(j, c)) / 2);
      fold.table(scores)(i, c) = score;
    });
  }

 private:
  struct Work {
    int d;
    bool is_wide;
    Columns x;
    /// Each class's standardised features, and later Z.
    Columns z;
    /// A column for each class. The weights are those of the scaled features.
    Columns means;
    Columns variances;
    Columns weights;
    double* centre;
    /// D, and later its inverse root.
    double* scales;
    double* sizes;
    double* shrinkages;
    SymmetricSystem system;
  };

  template <class Block>
  static EEGSWEEP_DEVICE void standardize_classes(const Fold<Block>& fold, const Work& work) {
    const int d = work.d;
    const int n = fold.trained;
    const int* labels = fold.labels;
    fold.each_sum(
        fold.classes, n, [&](int c) { return [=](int i) { return labels[i] == c ? 1.0 : 0.0; }; },
        [&](int c, double size) { work.sizes[c] = size; });
    fold.each_sum(
        d * fold.classes, n,
        [&](int e) { return [&, j = e % d, c = e / d](int i) { return labels[i] == c ? work.x(i, j) : 0; }; },
        [&](int e, double sum) { work.means(e % d, e / d) = sum / work.sizes[e / d]; });
    fold.each_sum(
        d * fold.classes, n,
        [&](int e) {
          return [&, j = e % d, c = e / d](int i) {
            return labels[i] == c ? square(work.x(i, j) - work.means(j, c)) : 0;
          };
        },
        [&](int e, double sum) { work.variances(e % d, e / d) = sum / work.sizes[e / d]; });

    fold.each(n * d, [&](int e) {
      const int i = e % n;
      const int j = e / n;
      const double mean = work.means(j, labels[i]);
      const double deviation = std::sqrt(work.variances(j, labels[i]));
      work.z(i, j) = deviation > kConstantColumn * std::abs(mean) ? (work.x(i, j) - mean) / deviation : 0;
    });
  }

  /// The lower triangle of the smaller Gram matrix of z, plus `ridge` on the diagonal. Of the trials of one
  /// class, or with a label of -1 of all.
  template <class Block>
  static EEGSWEEP_DEVICE void fill_gram(const Fold<Block>& fold, const Work& work, int label, double ridge) {
    const auto entry = [&](int row, int term) {
      const int i = work.is_wide ? row : term;
      return label < 0 || fold.labels[i] == label ? work.z(i, work.is_wide ? term : row) : 0;
    };
    work.system.fill(fold, work.is_wide ? work.d : fold.trained, entry, entry,
                     [&](int i, int j, double sum) { return i == j ? sum + ridge : sum; });
  }

  /// By Ledoit and Wolf's rule, and with them D.
  template <class Block>
  static EEGSWEEP_DEVICE void find_shrinkages(const Fold<Block>& fold, const Work& work) {
    const int m = work.system.n;
    const auto length_of = [&](int i, int label) {
      double sum = 0;
      for (int j = 0; j < work.d && fold.labels[i] == label; ++j) sum += square(work.z(i, j));
      return sum;
    };

    fold.each(work.d, [&](int j) { work.scales[j] = 0; });
    EEGSWEEP_ROLLED
    for (int c = 0; c < fold.classes; ++c) {
      const double size = work.sizes[c];
      fill_gram(fold, work, c, 0);
      const double squares = fold.sum(m * m, [&](int e) {
        return square(work.system.a(std::max(e % m, e / m), std::min(e % m, e / m)));
      });
      const double trace = fold.sum(fold.trained, [&](int i) { return length_of(i, c); }) / size;
      const double fourth = fold.sum(fold.trained, [&](int i) { return square(length_of(i, c)); }) / size;

      Shrinkage rule{Shrinkage::Rule::ledoit_wolf};
      for (int i = 0; i < fold.trained; ++i) rule.samples += fold.labels[i] == c ? 1 : 0;
      const double weight = rule.weight(work.d, trace, squares / (size * size), fourth);
      fold.each(work.d, [&](int j) {
        work.scales[j] += weight * trace / work.d * work.variances(j, c) * size / fold.trained;
        if (j == 0) work.shrinkages[c] = weight;
      });
    }
  }

  template <class Block>
  static EEGSWEEP_DEVICE void solve(const Fold<Block>& fold, const Work& work) {
    const int d = work.d;
    const int n = fold.trained;
    // Classes of one or two trials get no shrinkage, and the sum must still have an inverse.
    const double least =
        1e-10 * fold.sum(n * d, [&](int e) { return square(work.x(e % n, e / n)); }) / (n * d) + 1e-300;
    fold.each(d, [&](int j) {
      work.scales[j] = 1 / std::sqrt(std::fmax(work.scales[j], least));
      double centre = 0;
      for (int c = 0; c < fold.classes; ++c) centre += work.sizes[c] / n * work.means(j, c);
      work.centre[j] = centre;
      for (int c = 0; c < fold.classes; ++c)
        work.weights(j, c) = (work.means(j, c) - centre) * work.scales[j];
    });
    fold.each(n * d, [&](int e) {
      const int i = e % n;
      const int j = e / n;
      const int c = fold.labels[i];
      work.z(i, j) =
          std::sqrt((1 - work.shrinkages[c]) / n) * (work.x(i, j) - work.means(j, c)) * work.scales[j];
    });

    const SymmetricSystem& system = work.system;
    fill_gram(fold, work, -1, 1);
    system.factor(fold, system.n, 0);
    if (fold.first(system.n, [&](int j) { return system.inverse_pivot(j) == 0; }) < system.n) fold.fail();

    double* along = system.a.col(system.n + 1);
    EEGSWEEP_ROLLED
    for (int c = 0; c < fold.classes; ++c) {
      double* weights = work.weights.col(c);
      if (work.is_wide) {
        fold.each_sum(
            n, d, [&](int i) { return [&, i](int j) { return work.z(i, j) * weights[j]; }; },
            [&](int i, double sum) { along[i] = sum; });
      }
      system.solve(fold, work.is_wide ? along : weights);
      if (work.is_wide) {
        fold.each_sum(
            d, n, [&](int j) { return [&, j](int i) { return work.z(i, j) * along[i]; }; },
            [&](int j, double sum) { weights[j] -= sum; });
      }
    }
  }
};

}  // namespace eegsweep::kernels::cuda
