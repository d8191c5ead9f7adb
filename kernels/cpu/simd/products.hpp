// Matrix products, one in each lane.

#if defined(EEGSWEEP_SIMD_PRODUCTS) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_PRODUCTS
#undef EEGSWEEP_SIMD_PRODUCTS
#else
#define EEGSWEEP_SIMD_PRODUCTS
#endif

#include <algorithm>
#include <cstdint>

#include "kernels/batch.hpp"
#include "kernels/cpu/simd/lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Which part of A Bᵀ is wanted, and which zeros of a lower triangular factor can be skipped.
enum class Part : std::uint8_t {
  full,
  lower,
  lower_with_triangular_a,
  lower_with_triangular_b,
  full_with_triangular_b
};

/// Zeroes as much above the diagonal as a product reads of a triangular factor.
template <class T>
HWY_INLINE void clear_past_diagonal(Index n, LaneMatrix<T> matrix) {
  for (Index i = 0; i < n; ++i) {
    for (Index j = i + 1; j < std::min(n, i + 4); ++j) matrix(i, j) = splat<T>(0);
  }
}

template <class T>
struct Assign {
  LaneMatrix<T> target;
  HWY_INLINE void operator()(Index i, Index j, Vec<T> value) const { target(i, j) = value; }
};

template <class T>
struct AssignSymmetric {
  LaneMatrix<T> target;
  HWY_INLINE void operator()(Index i, Index j, Vec<T> value) const { target(i, j) = target(j, i) = value; }
};

template <class T>
struct AddWeighted {
  Vec<T> weight;
  LaneMatrix<T> target;
  HWY_INLINE void operator()(Index i, Index j, Vec<T> value) const {
    target(i, j) = hn::MulAdd(weight, value, target(i, j));
  }
};

template <class T, Part Wanted, Index Rows, Index Cols, class A, class B, class Store>
HWY_INLINE void multiply_in_tiles(Index rows, Index cols, Index depth, A a, B b, Store store) {
  constexpr bool kFull = Wanted == Part::full || Wanted == Part::full_with_triangular_b;
  for (Index j0 = 0; j0 < cols; j0 += Cols) {
    for (Index i0 = kFull ? 0 : j0; i0 < rows; i0 += Rows) {
      Index terms = depth;
      if (Wanted == Part::lower_with_triangular_a) terms = std::min(depth, i0 + Rows);
      if (Wanted == Part::lower_with_triangular_b || Wanted == Part::full_with_triangular_b)
        terms = std::min(depth, j0 + Cols);
      Vec<T> sums[Rows][Cols];
      HWY_UNROLL(4)
      for (Index i = 0; i < Rows; ++i) {
        HWY_UNROLL(4)
        for (Index j = 0; j < Cols; ++j) sums[i][j] = splat<T>(0);
      }
      // A tile that overhangs repeats the last row or column, and drops the repeats below.
      for (Index k = 0; k < terms; ++k) {
        Vec<T> left[Rows];
        HWY_UNROLL(4)
        for (Index i = 0; i < Rows; ++i) left[i] = a(std::min(i0 + i, rows - 1), k);
        HWY_UNROLL(4)
        for (Index j = 0; j < Cols; ++j) {
          const Vec<T> right = b(std::min(j0 + j, cols - 1), k);
          HWY_UNROLL(4)
          for (Index i = 0; i < Rows; ++i) sums[i][j] = hn::MulAdd(left[i], right, sums[i][j]);
        }
      }
      HWY_UNROLL(4)
      for (Index i = 0; i < Rows; ++i) {
        HWY_UNROLL(4)
        for (Index j = 0; j < Cols; ++j) {
          const bool wanted = kFull ? j0 + j < cols : j0 + j <= i0 + i;
          if (wanted && i0 + i < rows) store(i0 + i, j0 + j, sums[i][j]);
        }
      }
    }
  }
}

template <class T, Part Wanted, class A, class B, class Store>
HWY_NOINLINE void multiply_large(Index rows, Index cols, Index depth, A a, B b, Store store) {
  multiply_in_tiles<T, Wanted, kManyRegisters ? 4 : 3, 4>(rows, cols, depth, a, b, store);
}

/// Hands `store` the entries of A Bᵀ, where A is rows × depth and B is cols × depth. Every entry is
/// summed in the same order whatever the tiling.
template <class T, Part Wanted, class A, class B, class Store>
HWY_INLINE void multiply(Index rows, Index cols, Index depth, A a, B b, Store store) {
  if (rows <= 8 && cols <= 8) {
    multiply_in_tiles<T, Wanted, 2, 2>(rows, cols, depth, a, b, store);
  } else {
    multiply_large<T, Wanted>(rows, cols, depth, a, b, store);
  }
}

/// Hands `store` the lower triangle of W C Wᵀ, for W of rows × n and a symmetric C. `work` is rows × n.
template <class T, class W, class C, class Store>
HWY_INLINE void sandwich(Index rows, Index n, W w, C c, LaneMatrix<T> work, Store store) {
  multiply<T, Part::full>(n, rows, n, c, w, Assign<T>{work.transposed()});
  multiply<T, Part::lower>(rows, rows, n, work, w, store);
}

/// Hands `store` the lower triangle of V diag(values) Vᵀ.
template <class T, class Store>
HWY_INLINE void recompose(Index n, LaneMatrix<T> vectors, const Vec<T>* values, LaneMatrix<T> work,
                          Store store) {
  for (Index i = 0; i < n; ++i) {
    for (Index k = 0; k < n; ++k) work(i, k) = vectors(i, k) * values[k];
  }
  multiply<T, Part::lower>(n, n, n, work, vectors, store);
}

/// Hands `store` the lower triangle of G C Gᵀ, for a lower triangular G. The result may overwrite C.
template <class T, class G, class Store>
HWY_INLINE void sandwich_by_triangle(Index n, G g, LaneMatrix<T> c, LaneMatrix<T> work, Store store) {
  multiply<T, Part::lower_with_triangular_a>(n, n, n, g, c, Assign<T>{work});
  // The next product reads a little past the diagonal, where G is zero; stale NaNs there would spread.
  clear_past_diagonal<T>(n, work);
  multiply<T, Part::lower_with_triangular_b>(n, n, n, work, g, store);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
