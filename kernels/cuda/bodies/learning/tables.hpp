#pragma once

// The stages that make, scale and copy tables of features.

#include "kernels/cuda/bodies/learning/fold.hpp"
#include "kernels/folds.hpp"
#include "kernels/learner.hpp"

namespace eegsweep::kernels::cuda {

/// Writes some `FeatureColumns` into their place.
template <class T>
struct Tabulate {
  FeatureColumns::Kind kind;
  const T* source;
  const int* firsts;
  int first_column, columns;
  TableStack features;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const Columns out{fold.table(features).col(first_column), features.rows};
    const Index first = firsts[fold.problem];
    const int rows = fold.rows(), skipped = kind == FeatureColumns::Kind::test_distances ? fold.trained : 0;
    const auto variance = [&](int i, int j) -> double {
      return source[(first + fold.trials[i]) * columns * columns + j * (columns + 1)];
    };
    double floor = 0;
    if (kind == FeatureColumns::Kind::log_variances) {
      const int count = fold.trained * columns;
      floor =
          kVarianceFloor * fold.sum(count, [&](int e) { return variance(e / columns, e % columns); }) / count;
    }
    const auto feature = [&](int i, int j) -> double {
      if (kind == FeatureColumns::Kind::log_variances)
        return std::log(variance(i, j) < floor ? floor : variance(i, j));
      if (kind == FeatureColumns::Kind::vectors) return source[(first + i) * columns + j];
      return i < skipped ? 0 : square(source[first + j * (rows - skipped) + i - skipped]);
    };
    const double total = fold.sum(
        rows * columns, [&](int e) { return out(e % rows, e / rows) = feature(e % rows, e / rows); });
    if (!std::isfinite(total)) fold.fail();
  }
};

/// Fills `count` columns of each problem from other tables, whose failures it inherits: either some columns
/// of the problem's own table, or whole tables side by side.
struct CopyColumns {
  TableStack source;
  const int* failures;
  /// For the former: `count` for each problem, with -1 for a column of zeros.
  const int* columns = nullptr;
  /// For the latter: which table of `source` each problem takes first, then which it takes second, and so on.
  const int* problems = nullptr;
  Index batch_size = 0;
  int first_column = 0;
  int count;
  TableStack out;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const auto table_at = [&](int place) -> Index {
      return problems != nullptr ? problems[place * batch_size + fold.problem] : fold.problem;
    };
    const int tables = problems != nullptr ? count / source.cols : 1;
    if (fold.first(tables, [&](int place) { return failures[table_at(place)] != 0; }) < tables)
      return fold.fail();

    const int rows = fold.rows();
    const Columns target{fold.table(out).col(first_column), out.rows};
    fold.each(rows * count, [&](int e) {
      const int i = e % rows;
      const int j = e / rows;
      const int column = columns != nullptr ? columns[fold.problem * count + j] : j % source.cols;
      const Index first = (table_at(j / source.cols) * source.cols + column) * source.rows;
      target(i, j) = column < 0 ? 0 : source.values[first + i];
    });
  }
};

/// Takes the training trials' mean from each column, and may then divide it by their deviation; see
/// `Learner::fit_scaling`.
struct Centre {
  TableStack features, centred;
  /// Columns × 2.
  TableStack moments;
  bool scales;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    const Columns x = fold.table(features), out = fold.table(centred);
    double *means = fold.table(moments).col(0), *factors = fold.table(moments).col(1);
    fold.each_sum(
        features.cols, fold.trained, [&](int j) { return [=](int i) { return x(i, j); }; },
        [&](int j, double sum) { means[j] = sum / fold.trained; });
    if (scales) {
      fold.each_sum(
          features.cols, fold.trained,
          [&](int j) { return [=](int i) { return square(x(i, j) - means[j]); }; },
          [&](int j, double sum) {
            const double deviation = std::sqrt(sum / fold.trained);
            factors[j] = deviation > kConstantColumn * std::abs(means[j]) ? 1 / deviation : 0;
          });
    }
    fold.each(fold.rows() * features.cols, [&](int e) {
      const int i = e % fold.rows(), j = e / fold.rows();
      out(i, j) = (x(i, j) - means[j]) * (scales ? factors[j] : 1);
    });
  }
};

/// See `FoldTables::negated_class_sums`.
struct NearestClass {
  TableStack features, scores;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    fold.each(fold.tested * fold.classes, [&](int e) {
      const int i = fold.trained + e % fold.tested, c = e / fold.tested;
      double score = 0;
      for (int j = c; j < features.cols; j += fold.classes) score -= fold.table(features)(i, j);
      fold.table(scores)(i, c) = score;
    });
  }
};

/// Keeps the rows of the test trials.
struct CopyTests {
  TableStack scores, tests;

  template <class Block>
  EEGSWEEP_DEVICE void operator()(const Fold<Block>& fold) const {
    fold.each(fold.tested * scores.cols, [&](int e) {
      fold.table(tests)(e % fold.tested, e / fold.tested) =
          fold.table(scores)(fold.trained + e % fold.tested, e / fold.tested);
    });
  }
};

}  // namespace eegsweep::kernels::cuda
