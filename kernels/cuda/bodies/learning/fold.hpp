#pragma once

// What the kernels of `DeviceTables` share. Each is one stage, from tables to tables, with a block for each
// fold.

#include "kernels/cuda/bodies/learning/inner_products.hpp"

namespace eegsweep::kernels::cuda {

/// One problem's numbers, column by column.
struct Columns {
  double* values;
  int stride;

  constexpr double* col(int j) const { return values + j * stride; }
  constexpr double& operator()(int i, int j) const { return values[j * stride + i]; }
};

/// Room for a table of each problem.
struct TableStack {
  double* values;
  int rows, cols;
};

/// Where a fold's training trials, test trials and labels follow each other in a list.
struct FoldPlace {
  int first, trained, tested;
};

/// The problems of a launch.
struct FoldBatch {
  const FoldPlace* places;
  const int *lists, *fold_of;
  /// For the stage's input, and for its output. A problem that has failed is left out of later stages.
  const int* had_failed;
  int* has_failed;
  Index count;
  int classes;
};

/// A block's threads on one of them.
template <class Block>
struct Fold : Team<Block> {
  Index problem;
  int trained, tested, classes;
  const int *trials, *labels;
  int* has_failed;

  EEGSWEEP_DEVICE int rows() const { return trained + tested; }
  EEGSWEEP_DEVICE Columns table(TableStack tables) const {
    return {tables.values + problem * tables.rows * tables.cols, tables.rows};
  }
  /// Only after the stage's first loop.
  EEGSWEEP_DEVICE void fail() const { raise_flag(has_failed); }

  EEGSWEEP_DEVICE double size_of_class(int label) const {
    return this->sum(trained, [&](int i) { return labels[i] == label ? 1.0 : 0.0; });
  }
  /// See `LinearOptions::is_balanced`.
  EEGSWEEP_DEVICE double weight_of_class(int label, bool is_balanced) const {
    return is_balanced ? trained / (classes * size_of_class(label)) : 1;
  }
};

/// Runs `Stage::operator()(fold)` with one block for each problem.
template <class Stage>
struct ForEachFold {
  static constexpr Residency kResidency{.threads = kMaxThreads, .blocks = 2};

  FoldBatch batch;
  int threads;
  Stage stage;

  Geometry geometry() const {
    const Index of_products = ProductTiling::suits(threads) ? ProductTiling(threads).shared_bytes() : 0;
    return {batch.count, threads, kReducingBytes + of_products};
  }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    int* has_failed = batch.has_failed + block.index();
    if (batch.had_failed[block.index()] != 0) {
      if (has_failed != batch.had_failed + block.index()) raise_flag(has_failed);
      return;
    }
    if (*has_failed != 0) return;

    const FoldPlace place = batch.places[batch.fold_of[block.index()]];
    const int* trials = batch.lists + place.first;
    stage(Fold<Block>{{block},
                      block.index(),
                      place.trained,
                      place.tested,
                      batch.classes,
                      trials,
                      trials + place.trained + place.tested,
                      has_failed});
  }
};

/// Which of a table's columns are features. The others only fill up a selection.
struct KeptColumns {
  /// Null if all are. Otherwise an entry for each column of each problem, which is negative for the others.
  const int* lists;

  template <class Block>
  EEGSWEEP_DEVICE int count(const Fold<Block>& fold, int columns) const {
    return lists == nullptr
               ? columns
               : fold.first(columns, [&](int j) { return lists[fold.problem * columns + j] < 0; });
  }
};

constexpr double square(double value) { return value * value; }

}  // namespace eegsweep::kernels::cuda
