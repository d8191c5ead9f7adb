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

/// Matrices in a back end's memory, which may be a GPU's. Only that back end may call `address`;
/// everyone else goes through `Backend::upload` and `Backend::download`.
template <class Byte>
class BasicBatchView {
 public:
  BasicBatchView() = default;
  BasicBatchView(Byte* bytes, Shape shape, Precision precision)
      : bytes_(bytes), shape_(shape), precision_(precision) {}
  template <class Writable>
    requires(std::is_same_v<Byte, const Writable>)
  BasicBatchView(BasicBatchView<Writable> view)
      : BasicBatchView(view.template address<std::byte>(), view.shape(), view.precision()) {}

  Shape shape() const { return shape_; }
  Precision precision() const { return precision_; }
  Index count() const { return shape_.count; }
  Index rows() const { return shape_.rows; }
  Index cols() const { return shape_.cols; }

  BasicBatchView slice(Index first, Index count) const {
    if (first < 0 || count < 0 || first + count > shape_.count) throw std::logic_error("slice out of range");
    return {bytes_ + first * shape_.matrix_size() * bytes_of(precision_),
            {count, shape_.rows, shape_.cols},
            precision_};
  }
  /// The same numbers with each row as a matrix of its own.
  BasicBatchView as_rows() const {
    return {bytes_, {shape_.count * shape_.rows, 1, shape_.cols}, precision_};
  }

  template <class T>
  auto* address(Index matrix = 0) const {
    using Element = std::conditional_t<std::is_const_v<Byte>, const T, T>;
    return reinterpret_cast<Element*>(bytes_) + matrix * shape_.matrix_size();
  }

 private:
  Byte* bytes_ = nullptr;
  Shape shape_;
  Precision precision_ = Precision::float64;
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

  BatchView view() { return view_; }
  ConstBatchView view() const { return view_; }
  operator BatchView() { return view_; }
  operator ConstBatchView() const { return view_; }

 private:
  Storage storage_;
  BatchView view_;
};

}  // namespace eegsweep::kernels
