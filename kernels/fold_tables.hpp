#pragma once

// The features of a batch of folds, and the batched operations from which selectors and classifiers are
// written. An operation runs where its input lies, and leaves its result there: in main memory through a
// `Learner`, or on a device through `DeviceTables`.

#include <optional>

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

enum class Memory : std::uint8_t { main, device };

/// A table for each problem, in main memory.
struct HostTables {
  std::vector<Table> views;
  /// Keeps what they view, unless that is someone else's.
  std::shared_ptr<const void> owner = {};
  /// Empty, or how the fit that made each table ended.
  Statuses statuses = {};
  /// Empty, or not zero for the problems that failed on a device; see `DeviceTables`. They hold zeros.
  std::vector<int> failed_on_device = {};

  static HostTables owning(Tables tables);

  const Table& operator[](Index problem) const { return views[problem]; }
  Status status(Index problem) const { return statuses.empty() ? Status::ok : statuses[problem]; }
  bool has_failed_on_device(Index problem) const {
    return !failed_on_device.empty() && failed_on_device[problem] != 0;
  }
};

/// How much each feature tells of the class: for each problem a column, with a row for each feature.
struct Merits {
  Deferred<HostTables> values;
  /// Null if they were measured in main memory.
  DeviceTables::Pointer on_device = {};
};

/// One machine for each pair of classes, on a Gaussian kernel with the training trials.
struct KernelMachines {
  /// Training trials × pairs, and 1 × pairs.
  Tables coefficients;
  Tables biases;
  std::vector<double> gammas;
};

/// Each table has a row for each training trial of its fold, and then for each test trial. Whatever is fitted
/// reads only the former. A problem's result does not depend on the rest of its batch. Copies share their
/// numbers, which never change, and whatever an operation has made that depends on no parameter. One thread
/// at a time may use them.
///
/// On a device, an operation needs a `TableSize` that suits it, and only the thread that made the tables may
/// use them. What is learnt can be kept, and a stored fit applied, only in main memory.
class FoldTables {
 public:
  /// For each problem of a new batch, one of these tables.
  struct Piece {
    const FoldTables* tables;
    std::vector<int> problems;
  };

  FoldTables() = default;
  FoldTables(const Learner& learner, SharedFolds folds, HostTables tables);

  /// The `parts` side by side. `floors`, which needs main memory, has the least variance that counts in each
  /// problem. If it is empty, it gets those that follow from `kVarianceFloor`.
  static FoldTables tabulate(Backend& backend, const Learner& learner, SharedFolds folds,
                             std::span<const FeatureColumns> parts, Memory memory,
                             std::vector<double>* floors = nullptr);
  /// The `folds` may differ from those of the pieces in their labels alone. All pieces lie in one memory.
  static FoldTables side_by_side(SharedFolds folds, std::span<const Piece> pieces);

  const Learner& learner() const { return *learner_; }
  const SharedFolds& folds() const { return folds_; }
  Index size() const { return folds_->size(); }
  Memory memory() const { return device_ != nullptr ? Memory::device : Memory::main; }
  /// On a device this includes any columns that only fill up a selection.
  Index columns(Index problem) const {
    return device_ != nullptr ? device_->columns() : (*host_)[problem].cols;
  }

  /// From a device, this waits.
  FoldTables in_main_memory() const;
  /// These two need main memory.
  const HostTables& host() const;
  std::vector<TrainingSet> training_sets() const;

  /// At zero mean and unit variance; see `Learner::fit_scaling`.
  FoldTables standardized(Scalings* learnt = nullptr) const;
  FoldTables scaled(std::span<const Table> means, std::span<const Table> scales) const;

  /// Those of `LinearOptions::Kind::lda_scores`, for all trials.
  FoldTables lda_scores(LinearModels* learnt = nullptr) const;
  FoldTables mapped(std::span<const Table> weights, std::span<const Table> biases) const;

  /// The outputs of a linear model for the test trials.
  Deferred<HostTables> linear_test_scores(LinearOptions options, LinearModels* learnt = nullptr) const;
  /// Those of an SVM with a Gaussian kernel. A `gamma` of zero stands for `learning::scale_gamma`.
  Deferred<HostTables> gaussian_svm_test_scores(LinearOptions options, double gamma,
                                                KernelMachines* learnt = nullptr) const;

  /// For each test trial and class c, minus the sum of the columns c, c + classes, and so on.
  Deferred<HostTables> negated_class_sums() const;

  /// The magnitude of the Lasso's weight on standardised features; with more than two classes, the largest
  /// over the fits of each against the rest. The status is `not_converged` where there is no solution.
  Merits lasso_merits(double lambda) const;
  /// See `Learner::information`.
  Merits information(int bins) const;

  /// Keeps, in their order, the `count` columns of most merit, each with its entry of `partners` if there are
  /// any. Ties go to the earlier. The tables must be equally wide, and wider than `count`.
  FoldTables best_columns(const Merits& merits, int count, std::span<const int> partners) const;
  /// Keeps the `columns` of each. `most` bounds their number, and must not depend on the batch.
  FoldTables with_columns(ColumnLists columns, Index most) const;
  /// What the last of those two kept; nothing if no column was ever dropped, or after a linear map.
  const std::optional<Deferred<ColumnLists>>& kept() const { return kept_; }

  /// Puts `values`, which are in main memory and have the same folds, where these tables are. `kept` names
  /// their columns among `most` possible ones.
  FoldTables with_values(const FoldTables& values, ColumnLists kept, Index most) const;

 private:
  struct Memo;

  /// For results in main memory. A problem that has failed on a device stays failed.
  HostTables owning(Tables tables) const;
  /// Of the same folds, in the same memory.
  FoldTables derived(Tables tables) const;
  FoldTables derived(DeviceTables::Pointer tables) const;
  /// Throws unless a device can do the operation.
  void require_of_device(bool suits, const char* operation) const;
  TableSize largest() const;
  std::vector<Table> rows_of_training() const;
  std::vector<Table> rows_of_tests() const;
  Deferred<HostTables> download(const DeviceTables& tables, Rows rows) const;
  Merits merits_on_device(const DeviceTables::Pointer& merits) const;
  Memo& memo() const { return *memo_; }
  /// Whether a problem has the very features of the one before it, as shuffles of the labels have.
  bool repeats_features(Index problem) const;
  /// With the products that fits to these tables share, if a model with those options may need them.
  std::vector<TrainingSet> sets_for(LinearOptions options) const;
  learning::TrialProducts& products(Index problem) const;

  const Learner* learner_ = nullptr;
  SharedFolds folds_;
  /// Just one of the two is set.
  std::shared_ptr<const HostTables> host_;
  DeviceTables::Pointer device_;
  DeviceTableMaker* maker_ = nullptr;
  std::optional<Deferred<ColumnLists>> kept_;
  std::shared_ptr<Memo> memo_;
};

/// What has been made of some tables, for the next operation that needs it.
struct FoldTables::Memo {
  std::optional<FoldTables> in_main_memory;
  std::optional<FoldTables> standardized;
  std::optional<FoldTables> lda_scores;
  std::vector<std::shared_ptr<learning::TrialProducts>> products;
};

}  // namespace eegsweep::kernels
