// Products of ordinary vectors and matrices, with consecutive entries of a row across the lanes.

#if defined(EEGSWEEP_SIMD_DENSE) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_DENSE
#undef EEGSWEEP_SIMD_DENSE
#else
#define EEGSWEEP_SIMD_DENSE
#endif

#include <algorithm>

#include "kernels/batch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/dense.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

template <class T>
HWY_INLINE void add_scaled(T* HWY_RESTRICT target, T scale, const T* HWY_RESTRICT source, Index count) {
  Index k = 0;
  for (; k + kLanes<T> <= count; k += kLanes<T>) {
    const Vec<T> sum =
        hn::MulAdd(splat<T>(scale), hn::LoadU(Tag<T>(), source + k), hn::LoadU(Tag<T>(), target + k));
    hn::StoreU(sum, Tag<T>(), target + k);
  }
  HWY_UNROLL(1)
  for (; k < count; ++k) target[k] += scale * source[k];
}

template <class T>
HWY_INLINE T dot(const T* a, const T* b, Index count) {
  Vec<T> sums = splat<T>(0);
  Index k = 0;
  if (count >= 8 * kLanes<T>) {
    Vec<T> parts[4] = {sums, sums, sums, sums};
    for (; k + 4 * kLanes<T> <= count; k += 4 * kLanes<T>) {
      HWY_UNROLL(4)
      for (Index v = 0; v < 4; ++v) {
        const Index e = k + v * kLanes<T>;
        parts[v] = hn::MulAdd(hn::LoadU(Tag<T>(), a + e), hn::LoadU(Tag<T>(), b + e), parts[v]);
      }
    }
    sums = (parts[0] + parts[1]) + (parts[2] + parts[3]);
  }
  for (; k + kLanes<T> <= count; k += kLanes<T>) {
    sums = hn::MulAdd(hn::LoadU(Tag<T>(), a + k), hn::LoadU(Tag<T>(), b + k), sums);
  }
  T sum = k > 0 ? sum_of_lanes<T>(sums) : 0;
  HWY_UNROLL(1)
  for (; k < count; ++k) sum += a[k] * b[k];
  return sum;
}

constexpr Index kTileRows = 4, kTileVectors = kManyRegisters ? 4 : 3;

/// `kTileRows` rows of A B, `Width` vectors wide. Entry (r, k) of A is `a[r][k * a_step]`. `store` gets each
/// row's number, the first column, and the vector.
template <class T, Index Width, class Store>
HWY_INLINE void multiply_tile(const T* const (&a)[kTileRows], Index a_step, const T* b, Index b_step,
                              Index depth, Store store) {
  Vec<T> sums[kTileRows][Width];
  HWY_UNROLL(4)
  for (auto& row : sums) {
    HWY_UNROLL(4)
    for (Vec<T>& sum : row) sum = splat<T>(0);
  }
  for (Index k = 0; k < depth; ++k) {
    Vec<T> right[Width];
    HWY_UNROLL(4)
    for (Index v = 0; v < Width; ++v) right[v] = hn::LoadU(Tag<T>(), b + k * b_step + v * kLanes<T>);
    HWY_UNROLL(4)
    for (Index r = 0; r < kTileRows; ++r) {
      const Vec<T> left = hn::Set(Tag<T>(), a[r][k * a_step]);
      HWY_UNROLL(4)
      for (Index v = 0; v < Width; ++v) sums[r][v] = hn::MulAdd(left, right[v], sums[r][v]);
    }
  }
  HWY_UNROLL(4)
  for (Index r = 0; r < kTileRows; ++r) {
    HWY_UNROLL(4)
    for (Index v = 0; v < Width; ++v) store(r, v * kLanes<T>, sums[r][v]);
  }
}

/// See `DenseProduct`. A strip of B is copied side by side, and stays in the nearest cache while it meets
/// every row of A.
template <class T>
HWY_NOINLINE void multiply_dense(const DenseProduct<T>& task) {
  constexpr Index kStrip = kTileVectors * kLanes<T>, kDepth = 128;
  const auto [rows, cols, depth, a, b, out, is_symmetric] = task;
  alignas(64) T strip[kDepth * kStrip], tile[kTileRows * kStrip];
  for (Index i = 0; i < rows; ++i) std::fill_n(out + i * cols, cols, T{0});
  for (Index k0 = 0; k0 < depth; k0 += kDepth) {
    const Index terms = std::min(kDepth, depth - k0);
    for (Index j0 = 0; j0 < cols; j0 += kStrip) {
      const Index width = std::min(kStrip, cols - j0);
      if (width < kStrip) std::fill_n(strip, terms * kStrip, T{0});
      for (Index k = 0; k < terms; ++k) {
        for (Index j = 0; j < width; ++j) strip[k * kStrip + j] = b(k0 + k, j0 + j);
      }
      for (Index i0 = is_symmetric ? j0 : 0; i0 < rows; i0 += kTileRows) {
        const T* left[kTileRows];
        for (Index r = 0; r < kTileRows; ++r) left[r] = &a(std::min(i0 + r, rows - 1), k0);
        multiply_tile<T, kTileVectors>(left, a.col_step, strip, kStrip, terms,
                                       [&](Index r, Index j, Vec<T> sum)
                                           HWY_ATTR { hn::Store(sum, Tag<T>(), tile + r * kStrip + j); });
        for (Index r = 0; r < std::min(kTileRows, rows - i0); ++r)
          add_scaled(out + (i0 + r) * cols + j0, T{1}, tile + r * kStrip, width);
      }
    }
  }
  for (Index i = 0; is_symmetric && i < rows; ++i) {
    for (Index j = 0; j < i; ++j) out[j * cols + i] = out[i * cols + j];
  }
}

/// Below this order, a square product is not worth copying its strips.
constexpr Index kLeastForStrips = 16;

/// A Aᵀ of an n × n matrix.
template <class T>
HWY_INLINE void outer_square(Index n, const T* a, T* result) {
  if (n >= kLeastForStrips) return multiply_dense<T>({n, n, n, {a, n, 1}, {a, 1, n}, result, true});
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j <= i; ++j) result[i * n + j] = result[j * n + i] = dot(a + i * n, a + j * n, n);
  }
}

/// A B of n × n matrices.
template <class T>
HWY_INLINE void multiply_plain(Index n, const T* a, const T* b, T* result) {
  if (n >= kLeastForStrips) return multiply_dense<T>({n, n, n, {a, n, 1}, {b, n, 1}, result, false});
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) result[i * n + j] = 0;
    for (Index k = 0; k < n; ++k) add_scaled(result + i * n, a[i * n + k], b + k * n, n);
  }
}

template <class T>
void multiply_any(const DenseProduct<T>& task) {
  const auto [rows, cols, depth, a, b, out, is_symmetric] = task;
  if (rows > 2 || is_symmetric || a.col_step != 1) return multiply_dense<T>(task);
  for (Index i = 0; i < rows; ++i) {
    T* row = out + i * cols;
    if (b.col_step == 1) {
      std::fill_n(row, cols, T{0});
      for (Index k = 0; k < depth; ++k) add_scaled(row, a(i, k), &b(k, 0), cols);
    } else {
      for (Index j = 0; j < cols; ++j) row[j] = dot(&a(i, 0), &b(0, j), depth);
    }
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
