#pragma once

// What a back end with memory of its own implements of `FoldTables`, which checks the arguments and defines
// the results. All of it works in float64, is queued like the back end's other work, and does not wait.

#include "kernels/deferred.hpp"
#include "kernels/folds.hpp"
#include "kernels/learner.hpp"

namespace eegsweep::kernels {

/// A bound on the tables of a batch. It tells whether one block of a GPU's threads can do an operation on
/// such a table in good time, since no launch should near a display's watchdog.
struct TableSize {
  Index trials = 0;
  Index columns = 0;
  int classes = 0;

  bool suits_device() const;
  bool suits_lasso_on_device() const;
  bool suits_information_on_device(int bins) const;
  bool suits_model_on_device(LinearOptions options) const;
  bool suits_gaussian_svm_on_device() const;
};

enum class Rows : std::uint8_t { all, tests };

/// Equally wide tables in a device's memory. A problem whose features were not finite, or whose solver gave
/// up, has *failed*; all tables that derive from it have too, and their values mean nothing.
class DeviceTables {
 public:
  using Pointer = std::shared_ptr<const DeviceTables>;

  struct Copy {
    /// Each problem has `rows` × `columns()` numbers, column by column, of which its fold may need fewer
    /// rows.
    Index rows = 0;
    std::vector<double> values;
    std::vector<int> has_failed;
  };
  struct Best {
    Pointer tables;
    /// For each problem, as many as `tables` has columns: those kept in ascending order, and then -1.
    Deferred<std::vector<int>> columns;
  };

  virtual ~DeviceTables() = default;

  virtual Index columns() const = 0;
  virtual Deferred<Copy> download(Rows rows) const = 0;

  virtual Pointer standardized() const = 0;
  /// An SVM writes only the rows of the test trials.
  virtual Pointer linear_scores(LinearOptions options) const = 0;
  virtual Pointer gaussian_svm_scores(LinearOptions options, double gamma) const = 0;
  virtual Pointer negated_class_sums() const = 0;

  /// Each gives a table of one column, with a row for each feature.
  virtual Pointer lasso_merits(double lambda) const = 0;
  virtual Pointer information() const = 0;

  /// These three give tables of `width` columns. Those that a problem does not need are zeros, which no
  /// operation heeds.
  virtual Best best_columns(const DeviceTables& merits, int count, std::span<const int> partners,
                            Index width) const = 0;
  virtual Pointer with_columns(const ColumnLists& columns, Index width) const = 0;
  virtual Pointer with_values(std::span<const Table> values, Index width) const = 0;
};

/// Makes the first tables of a batch.
class DeviceTableMaker {
 public:
  /// For each problem of a new batch, one of these tables.
  struct Piece {
    const DeviceTables* tables;
    std::span<const int> problems;
  };

  virtual ~DeviceTableMaker() = default;

  virtual DeviceTables::Pointer tabulate(const Folds& folds, std::span<const FeatureColumns> parts) = 0;
  virtual DeviceTables::Pointer side_by_side(const Folds& folds, std::span<const Piece> pieces) = 0;
};

}  // namespace eegsweep::kernels
