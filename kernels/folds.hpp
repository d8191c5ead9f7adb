#pragma once

// The folds of a batch of problems, and where their features come from.

#include <memory>
#include <span>
#include <vector>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// A fold's trials. Its features have a row for each training trial, and then for each test trial.
struct FoldTrials {
  std::span<const int> train, test;
  /// Of the training trials. Every class occurs.
  std::span<const int> labels;

  Index trained() const { return std::ssize(train); }
  Index rows() const { return trained() + std::ssize(test); }
};

/// The fold of each problem of a batch. It only views their trials.
struct Folds {
  std::vector<FoldTrials> list;
  int classes = 0;

  Index size() const { return std::ssize(list); }
  /// For each problem, the first one that views the same trials and labels.
  std::vector<int> first_alike() const;
};

using SharedFolds = std::shared_ptr<const Folds>;

/// A variance counts as at least this share of the training trials' mean one. A flat channel so becomes a
/// constant feature, where its logarithm would be infinite or noise.
constexpr double kVarianceFloor = 1e-14;

/// Some columns of each problem's features, as they lie in a back end's matrices.
struct FeatureColumns {
  enum class Kind : std::uint8_t {
    /// Of the diagonal of a matrix for each trial, by the trial's number.
    log_variances,
    /// One for each row.
    vectors,
    /// The squares of a distance for each row, class after class.
    distances,
    /// The same for the test trials alone. The training trials get zeros.
    test_distances
  };

  Kind kind = Kind::vectors;
  ConstBatchView source;
  /// Where each problem starts in `source`.
  std::vector<int> firsts = {};

  Index count(int classes) const {
    return kind == Kind::log_variances || kind == Kind::vectors ? source.cols() : classes;
  }
};

/// A list of columns for each problem.
class ColumnLists {
 public:
  void add(std::span<const int> columns) {
    columns_.insert(columns_.end(), columns.begin(), columns.end());
    offsets_.push_back(std::ssize(columns_));
  }

  Index size() const { return std::ssize(offsets_) - 1; }
  Index total() const { return offsets_.back(); }
  std::span<const int> operator[](Index problem) const {
    return std::span(columns_).subspan(offsets_[problem], offsets_[problem + 1] - offsets_[problem]);
  }

 private:
  std::vector<int> columns_;
  std::vector<Index> offsets_{0};
};

}  // namespace eegsweep::kernels
