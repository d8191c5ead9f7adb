#pragma once

// What follows the matrices, for a back end that keeps features in memory of its own. `Learner` does the same
// work in main memory, and defines the results.

#include <algorithm>
#include <compare>

#include "kernels/deferred.hpp"
#include "kernels/learner.hpp"

namespace eegsweep::kernels {

/// Which of the filters of `Backend::csp` to keep, where all of them exist.
struct FilterRule {
  enum class Kind : std::uint8_t {
    /// The first and the last `count`.
    pairs,
    /// The `count` whose eigenvalues lie farthest from one half, in the order of `ExtremeRows`.
    extremes
  };

  Kind kind = Kind::pairs;
  int count = 0;

  /// With `count` cut down to what n filters allow.
  FilterRule capped(Index n) const {
    return {kind, static_cast<int>(std::min<Index>(count, kind == Kind::pairs ? n / 2 : n))};
  }
  int kept() const { return kind == Kind::pairs ? 2 * count : count; }
  auto operator<=>(const FilterRule&) const = default;
};

/// The rows of CSP's descending eigenvalues, by their distance from one half, the farthest first. It walks
/// inward from both ends, so also among equal eigenvalues its first k rows are among the k at either end,
/// which may be all that `Backend::csp` has written.
template <class T>
class ExtremeRows {
 public:
  constexpr ExtremeRows(const T* eigenvalues, int count) : eigenvalues_(eigenvalues), last_(count - 1) {}

  constexpr int next() { return distance(first_) >= distance(last_) ? first_++ : last_--; }

 private:
  constexpr double distance(int row) const {
    return eigenvalues_[row] < 0.5 ? 0.5 - eigenvalues_[row] : eigenvalues_[row] - 0.5;
  }

  const T* eigenvalues_;
  int first_ = 0;
  int last_;
};

/// A variance counts as at least this share of the training trials' mean one. A flat channel so becomes a
/// constant feature, where its logarithm would be infinite or noise.
constexpr double kVarianceFloor = 1e-14;

/// A fold's trials. Its features have a row for each training trial, and then for each test trial.
struct FoldTrials {
  std::span<const int> train, test;
  /// Of the training trials. Every class occurs.
  std::span<const int> labels;
};

/// Some columns of the features of each problem.
struct FeaturePart {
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

  Index columns(int classes) const {
    return kind == Kind::log_variances || kind == Kind::vectors ? source.cols() : classes;
  }
};

/// Problems with equally many classes and features.
struct FoldFeatures {
  std::span<const FoldTrials> folds;
  /// The fold of each problem.
  std::vector<int> fold_of;
  std::vector<FeaturePart> parts;
  int classes = 0;
  /// For each column, the one that is selected with it, or itself.
  std::vector<int> partners = {};

  Index columns() const {
    Index total = 0;
    for (const FeaturePart& part : parts) total += part.columns(classes);
    return total;
  }
};

struct SelectionRule {
  enum class Merit : std::uint8_t {
    none,
    /// The largest weight on standardised features, of each class against the rest.
    lasso,
    /// Mutual information from Parzen windows. A column brings its partner.
    information
  };

  Merit merit = Merit::none;
  /// How many of the best to keep; ties go to the earlier.
  int count = 0;
  double lambda = 0;

  bool drops_any(Index columns) const { return merit != Merit::none && count < columns; }
  Index most_kept(Index columns) const {
    return drops_any(columns) ? std::min<Index>(columns, merit == Merit::information ? 2 * count : count)
                              : columns;
  }
  auto operator<=>(const SelectionRule&) const = default;
};

struct ClassifierRule {
  /// The scores are then minus the sum of each class's columns, and nothing is fitted.
  bool is_nearest = false;
  /// With no L1 penalty.
  LinearOptions linear = {};
  bool standardizes = false;

  int outputs(int classes) const { return is_nearest ? classes : linear.outputs(classes); }
  auto operator<=>(const ClassifierRule&) const = default;
};

struct DecoderRule {
  SelectionRule selection = {};
  /// Whether the classifier sees `LinearOptions::Kind::lda_scores` of the selected features.
  bool reduces = false;
  ClassifierRule classifier = {};

  /// Whether one block of a GPU's threads can fit it in good time, on up to that many trials.
  bool suits_device(Index trials, Index columns, int classes) const;
  auto operator<=>(const DecoderRule&) const = default;
};

struct DecodedFolds {
  /// The room that each problem has in the arrays.
  Index most_tests = 0, outputs = 0, most_kept = 0;
  std::vector<double> scores = {};
  /// Ascending, and then -1. Empty if the selection drops nothing.
  std::vector<int> columns = {};
  /// Not zero where the features were not finite or a solver gave up. The rest then means nothing.
  std::vector<int> has_failed = {};

  Table scores_of(Index problem, Index tests) const {
    return {&scores[problem * outputs * most_tests], tests, outputs, most_tests};
  }
  std::span<const int> columns_of(Index problem) const {
    const std::span own = std::span(columns).subspan(problem * most_kept, most_kept);
    return {own.begin(), std::ranges::find(own, -1)};
  }
};

/// It works in float64, queues its work as its back end does, and never waits. Each result depends on its own
/// problem alone. The public functions check their arguments.
class DeviceLearner {
 public:
  virtual ~DeviceLearner() = default;

  /// `out[k]` gets the filters that the capped `rule` keeps of `filters[sets[k]]`.
  void keep_filters(ConstBatchView filters, ConstBatchView eigenvalues, std::span<const int> sets,
                    FilterRule rule, BatchView out);

  /// Fits the selection, reduction and classifier to each problem's training trials, and scores its test
  /// trials.
  Deferred<DecodedFolds> decode(const FoldFeatures& features, const DecoderRule& rule);

 private:
  virtual void write_filters(ConstBatchView filters, ConstBatchView eigenvalues, std::span<const int> sets,
                             FilterRule rule, BatchView out) = 0;
  virtual Deferred<DecodedFolds> queue_decoding(const FoldFeatures& features, const DecoderRule& rule) = 0;
};

}  // namespace eegsweep::kernels
