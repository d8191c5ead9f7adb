// The moves into and out of `Layout::packed`.

#if defined(EEGSWEEP_SIMD_PACKED) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_PACKED
#undef EEGSWEEP_SIMD_PACKED
#else
#define EEGSWEEP_SIMD_PACKED
#endif

#include <algorithm>
#include <span>
#include <vector>

#include "kernels/batch.hpp"
#include "kernels/cpu/simd/lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Packs `scale` times the lower triangle of a matrix whose rows are `stride` apart. It may read a little
/// past the diagonal, but not past the matrix.
template <class T>
HWY_INLINE void pack_triangle(const T* matrix, Index n, Index stride, T scale, T* packed) {
  const Index size = packed_size(n);
  for (Index i = 0; i < n; ++i) {
    const T* source = matrix + i * stride;
    const Index start = packed_size(i);
    // A vector may reach past its row, since the next rows are written later.
    Index j = 0;
    for (; j <= i && start + j + kLanes<T> <= size; j += kLanes<T>)
      hn::StoreU(hn::LoadU(Tag<T>(), source + j) * splat<T>(scale), Tag<T>(), packed + start + j);
    HWY_UNROLL(1)
    for (; j <= i; ++j) packed[start + j] = source[j] * scale;
  }
}

/// Some rows of a packed triangle, and the same columns.
template <class T>
class Submatrix {
 public:
  explicit Submatrix(std::span<const int> rows) : n_(std::ssize(rows)), first_row_(n_ > 0 ? rows[0] : 0) {
    const auto has_gap = [](int row, int next) { return next != row + 1; };
    if (n_ >= kLanes<T> && std::ranges::adjacent_find(rows, has_gap) == rows.end()) return;

    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j <= i; ++j)
        places_.push_back(packed_size(std::max(rows[i], rows[j])) + std::min(rows[i], rows[j]));
    }
  }

  /// Writes its packed triangle.
  HWY_INLINE void copy_from(const T* packed, T* triangle) const {
    if (!places_.empty()) {
      for (const Index place : places_) *triangle++ = packed[place];
    } else if (first_row_ == 0) {
      std::copy_n(packed, packed_size(n_), triangle);
    } else {
      for (Index i = 0; i < n_; ++i)
        triangle = std::copy_n(packed + packed_size(first_row_ + i) + first_row_, i + 1, triangle);
    }
  }

  /// Writes the whole matrix.
  HWY_INLINE void unpack_from(const T* packed, T* matrix) const {
    if (places_.empty()) return unpack_in_squares(packed, matrix);

    const Index n = n_;
    const Index* place = places_.data();
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j <= i; ++j) matrix[i * n + j] = matrix[j * n + i] = packed[*place++];
    }
  }

 private:
  /// The last row of squares may overlap the one before it. One of its squares then crosses the diagonal, and
  /// writes wrong entries there, which the square on the diagonal replaces.
  HWY_INLINE void unpack_in_squares(const T* packed, T* matrix) const {
    const Index n = n_;
    for (Index next_row = 0; next_row < n; next_row += kLanes<T>) {
      const Index i = std::min(next_row, n - kLanes<T>);
      const T* rows[kLanes<T>];
      for (Index k = 0; k < kLanes<T>; ++k) rows[k] = packed + packed_size(first_row_ + i + k) + first_row_;

      Vec<T> square[kLanes<T>];
      for (Index j = 0; j < i; j += kLanes<T>) {
        for (Index k = 0; k < kLanes<T>; ++k) {
          square[k] = hn::LoadU(Tag<T>(), rows[k] + j);
          hn::StoreU(square[k], Tag<T>(), matrix + (i + k) * n + j);
        }
        transpose<T>(square);
        for (Index k = 0; k < kLanes<T>; ++k) hn::StoreU(square[k], Tag<T>(), matrix + (j + k) * n + i);
      }

      for (Index k = 0; k < kLanes<T>; ++k) square[k] = hn::LoadU(Tag<T>(), rows[k] + i);
      transpose<T>(square);
      for (Index k = 0; k < kLanes<T>; ++k) {
        const Vec<T> lower = hn::LoadU(Tag<T>(), rows[k] + i);
        hn::StoreU(hn::IfThenElse(hn::FirstN(Tag<T>(), k), lower, square[k]), Tag<T>(),
                   matrix + (i + k) * n + i);
      }
    }
  }

  Index n_;
  Index first_row_;
  /// Where each entry of its lower triangle lies. None if the rows follow each other, and fill a vector.
  std::vector<Index> places_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
