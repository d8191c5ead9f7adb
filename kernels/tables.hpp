#pragma once

#include <span>
#include <vector>

#include "kernels/host_memory.hpp"

namespace eegsweep::kernels {

/// A view of numbers in main memory, column by column. A table of features has a trial in each row.
template <class Number>
struct BasicTable {
  Number* values = nullptr;
  Index rows = 0, cols = 0;
  /// From the start of one column to the next.
  Index stride = rows;

  Number* col(Index j) const { return values + j * stride; }
  Number& operator()(Index i, Index j) const { return col(j)[i]; }
  BasicTable top(Index count) const { return {values, count, cols, stride}; }
  BasicTable below(Index count) const { return {values + count, rows - count, cols, stride}; }
};

using Table = BasicTable<const double>;
using WritableTable = BasicTable<double>;

struct TableShape {
  Index rows, cols;
};

/// Owns tables of any shapes in one block, so that a batch allocates once. They start uninitialised.
class Tables {
 public:
  Tables() = default;
  /// `shape_of(k)` gives the `TableShape` of each.
  template <class ShapeOf>
  Tables(Index count, ShapeOf shape_of) : views_(count) {
    Index total = 0;
    for (Index k = 0; k < count; ++k) {
      const TableShape shape = shape_of(k);
      views_[k] = {nullptr, shape.rows, shape.cols};
      total += shape.rows * shape.cols;
    }
    storage_ = allocate_bytes(total * sizeof(double));
    const auto* next = reinterpret_cast<const double*>(storage_.get());
    for (Table& view : views_) view.values = std::exchange(next, next + view.rows * view.cols);
  }

  Index size() const { return std::ssize(views_); }
  const Table& operator[](Index k) const { return views_[k]; }
  WritableTable writable(Index k) {
    return {const_cast<double*>(views_[k].values), views_[k].rows, views_[k].cols};
  }
  operator std::span<const Table>() const { return views_; }

 private:
  Batch::Storage storage_;
  std::vector<Table> views_;
};

}  // namespace eegsweep::kernels
