#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <type_traits>
#include <utility>

namespace eegsweep::kernels {

using Index = std::ptrdiff_t;

enum class Precision : std::uint8_t { float64, float32 };

constexpr Index bytes_of(Precision precision) { return precision == Precision::float64 ? 8 : 4; }
constexpr const char* name_of(Precision precision) {
  return precision == Precision::float64 ? "float64" : "float32";
}
template <class T>
constexpr Precision kPrecisionOf = std::is_same_v<T, double> ? Precision::float64 : Precision::float32;

/// `count` row-major matrices that follow each other without padding.
struct Shape {
  Index count = 0;
  Index rows = 0;
  Index cols = 0;

  constexpr Index matrix_size() const { return rows * cols; }
  constexpr Index size() const { return count * rows * cols; }
  constexpr bool operator==(const Shape&) const = default;
};

/// How the entries of a matrix lie in memory, row after row.
enum class Layout : std::uint8_t {
  full,
  /// Of a symmetric matrix, the entries up to the diagonal. That halves the memory, and so the time where it
  /// goes to reading and writing.
  packed
};

/// The entries of a packed matrix of order n, which is also where its row n would start.
constexpr Index packed_size(Index n) { return n * (n + 1) / 2; }

/// Matrices in a back end's memory, which may be a GPU's. Only that back end may call `address`;
/// everyone else goes through `Backend::upload` and `Backend::download`.
template <class Byte>
class BasicBatchView {
 public:
  BasicBatchView() = default;
  BasicBatchView(Byte* bytes, Shape shape, Precision precision, Layout layout = Layout::full)
      : bytes_(bytes), shape_(shape), precision_(precision), layout_(layout) {}
  template <class Writable>
    requires(std::is_same_v<Byte, const Writable>)
  BasicBatchView(BasicBatchView<Writable> view)
      : BasicBatchView(view.template address<std::byte>(), view.shape(), view.precision(), view.layout()) {}

  Shape shape() const { return shape_; }
  Precision precision() const { return precision_; }
  Index count() const { return shape_.count; }
  Index rows() const { return shape_.rows; }
  Index cols() const { return shape_.cols; }

  Layout layout() const { return layout_; }
  /// In numbers from the start of a matrix.
  Index row_start(Index row) const {
    return layout_ == Layout::packed ? packed_size(row) : row * shape_.cols;
  }
  /// The numbers that a matrix takes.
  Index stored_size() const { return row_start(shape_.rows); }

  BasicBatchView slice(Index first, Index count) const {
    if (first < 0 || count < 0 || first + count > shape_.count) throw std::logic_error("slice out of range");
    return {bytes_ + first * stored_size() * bytes_of(precision_),
            {count, shape_.rows, shape_.cols},
            precision_,
            layout_};
  }
  /// The same numbers with each row as a matrix of its own.
  BasicBatchView as_rows() const {
    if (layout_ != Layout::full) throw std::logic_error("packed matrices have no whole rows");
    return {bytes_, {shape_.count * shape_.rows, 1, shape_.cols}, precision_};
  }

  template <class T>
  auto* address(Index matrix = 0) const {
    using Element = std::conditional_t<std::is_const_v<Byte>, const T, T>;
    return reinterpret_cast<Element*>(bytes_) + matrix * stored_size();
  }

 private:
  Byte* bytes_ = nullptr;
  Shape shape_;
  Precision precision_ = Precision::float64;
  Layout layout_ = Layout::full;
};

using BatchView = BasicBatchView<std::byte>;
using ConstBatchView = BasicBatchView<const std::byte>;

/// Owns matrices in a back end's memory. It must not outlive the back end.
class Batch {
 public:
  using Storage = std::unique_ptr<std::byte, std::function<void(std::byte*)>>;

  Batch() = default;
  Batch(Storage storage, Shape shape, Precision precision)
      : storage_(std::move(storage)), view_(storage_.get(), shape, precision) {}
  /// Takes the memory of `numbers` for matrices of another shape and layout, which must fit it.
  Batch(Batch numbers, Shape shape, Layout layout)
      : storage_(std::move(numbers.storage_)),
        view_(storage_.get(), shape, numbers.view_.precision(), layout) {}

  BatchView view() { return view_; }
  ConstBatchView view() const { return view_; }
  operator BatchView() { return view_; }
  operator ConstBatchView() const { return view_; }

 private:
  Storage storage_;
  BatchView view_;
};

}  // namespace eegsweep::kernels
