// Matrix products, one in each lane.

namespace eegsweep::kernels::HWY_NAMESPACE {

/// Which part of A Bᵀ is wanted, and which zeros of a lower triangular factor can be skipped.
enum class Part : std::uint8_t { full, lower, lower_with_triangular_a, lower_with_triangular_b };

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
  for (Index j0 = 0; j0 < cols; j0 += Cols) {
    for (Index i0 = Wanted == Part::full ? 0 : j0; i0 < rows; i0 += Rows) {
      Index terms = depth;
      if (Wanted == Part::lower_with_triangular_a) terms = std::min(depth, i0 + Rows);
      if (Wanted == Part::lower_with_triangular_b) terms = std::min(depth, j0 + Cols);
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
          const bool wanted = Wanted == Part::full ? j0 + j < cols : j0 + j <= i0 + i;
          if (wanted && i0 + i < rows) store(i0 + i, j0 + j, sums[i][j]);
        }
      }
    }
  }
}

template <class T, Part Wanted, class A, class B, class Store>
HWY_NOINLINE void multiply_large(Index rows, Index cols, Index depth, A a, B b, Store store) {
  multiply_in_tiles<T, Wanted, 3, 4>(rows, cols, depth, a, b, store);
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

/// Hands `store` the lower triangle of C⁻¹, which is NaN unless C is positive definite.
template <class T, class Store>
HWY_INLINE void invert(Index n, LaneMatrix<T> c, LaneMatrix<T> lower, LaneMatrix<T> upper, Store store) {
  const auto dot_of = [](const Vec<T>* a, const Vec<T>* b, Index count) HWY_ATTR {
    Vec<T> even = splat<T>(0), odd = count % 2 == 1 ? a[count - 1] * b[count - 1] : even;
    for (Index k = 0; k + 1 < count; k += 2) {
      even = hn::MulAdd(a[k], b[k], even);
      odd = hn::MulAdd(a[k + 1], b[k + 1], odd);
    }
    return even + odd;
  };
  // The Cholesky factor L, with reciprocals on its diagonal, and then L⁻ᵀ.
  for (Index j = 0; j < n; ++j) {
    lower(j, j) = splat<T>(1) / hn::Sqrt(c(j, j) - dot_of(lower.row(j), lower.row(j), j));
    for (Index i = j + 1; i < n; ++i)
      lower(i, j) = (c(i, j) - dot_of(lower.row(i), lower.row(j), j)) * lower(j, j);
  }
  for (Index i = 0; i < n; ++i) {
    upper(i, i) = lower(i, i);
    for (Index j = 0; j < i; ++j) {
      upper(i, j) = splat<T>(0);
      upper(j, i) = hn::Neg(dot_of(lower.row(i) + j, upper.row(j) + j, i - j)) * lower(i, i);
    }
  }
  multiply<T, Part::lower>(n, n, n, upper, upper, store);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
