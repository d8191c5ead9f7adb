// The one matrix that a group's lanes share: a lower triangular G with G M Gᵀ = I for the current
// mean M. Triangular factors cost a fraction of the eigendecompositions that M^-½ and exp would.

#if defined(EEGSWEEP_SIMD_WHITENER) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_WHITENER
#undef EEGSWEEP_SIMD_WHITENER
#else
#define EEGSWEEP_SIMD_WHITENER
#endif

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// B becomes L⁻¹ B, where L is lower triangular, and so is B unless it is `full`.
template <class T>
HWY_INLINE void divide_by_lower(Index n, const T* lower, T* b, bool full = false) {
  for (Index i = 0; i < n; ++i) {
    for (Index k = 0; k < i; ++k) add_scaled(b + i * n, -lower[i * n + k], b + k * n, full ? n : k + 1);
    const T inverse = 1 / lower[i * n + i];
    for (Index j = 0; j < (full ? n : i + 1); ++j) b[i * n + j] *= inverse;
  }
}

template <class T>
HWY_INLINE void set_identity(Index n, T* matrix) {
  for (Index e = 0; e < n * n; ++e) matrix[e] = 0;
  for (Index i = 0; i < n; ++i) matrix[i * n + i] = 1;
}

template <class T>
class Whitener {
 public:
  HWY_INLINE Whitener(Index n, Scratch& scratch)
      : factor_(scratch.take<T>(n * n)), first_(scratch.take<T>(n * n)), second_(scratch.take<T>(n * n)) {}

  HWY_INLINE SharedMatrix<T> matrix(Index n) const { return {factor_, n}; }

  HWY_INLINE Status start_at(Index n, const T* mean) {
    for (Index e = 0; e < n * n; ++e) {
      if (!std::isfinite(mean[e])) return Status::not_finite;
      first_[e] = mean[e];
    }
    set_identity(n, factor_);
    return absorb(n, first_);
  }

  HWY_INLINE void resume_at(Index n, const T* factor) { std::copy_n(factor, n * n, factor_); }

  /// Moves the mean to G⁻¹ exp(length X) G⁻ᵀ. The exponential is a second-order series, which is
  /// always positive definite, squared often enough to keep Newton's method quadratic.
  HWY_NOINLINE Status move_along(Index n, const T* x, T length) {
    int squarings = 0;
    for (T size = std::abs(length) * std::sqrt(dot(x, x, n * n)); size > T(0.25) && squarings < 40;
         size /= 2) {
      length /= 2;
      ++squarings;
    }
    T* power = first_;
    T* spare = second_;
    outer_square(n, x, power);
    for (Index e = 0; e < n * n; ++e) power[e] = length * (x[e] + length / 2 * power[e]);
    for (Index i = 0; i < n; ++i) power[i * n + i] += 1;
    for (; squarings > 0; --squarings) {
      outer_square(n, power, spare);
      std::swap(power, spare);
    }
    return absorb(n, power);
  }

  /// After a short `move_along(x, 1)`, writes the rotation from the frame exp(-X/2) G to that of the new G.
  HWY_INLINE void write_turn(Index n, const T* x, T* turn) const {
    outer_square(n, x, turn);
    for (Index e = 0; e < n * n; ++e) turn[e] = x[e] / 2 + turn[e] / 8;
    for (Index i = 0; i < n; ++i) turn[i * n + i] += 1;
    divide_by_lower(n, first_, turn, true);
  }

  /// G becomes F G, where F whitens the mean of what G has whitened.
  HWY_INLINE void follow(Index n, SharedMatrix<float> further) {
    for (Index e = 0; e < n * n; ++e) first_[e] = further.entries[e];
    multiply_plain(n, first_, factor_, second_);
    std::swap(factor_, second_);
  }

  /// Writes the mean, and returns G⁻¹, which lasts until the next move.
  HWY_INLINE const T* write_mean(Index n, T* mean) {
    set_identity(n, first_);
    divide_by_lower(n, factor_, first_);
    outer_square(n, first_, mean);
    return first_;
  }

 private:
  /// G becomes L⁻¹ G, where L, the Cholesky factor of `matrix`, overwrites it.
  HWY_NOINLINE Status absorb(Index n, T* matrix) {
    for (Index i = 0; i < n; ++i) {
      T* row = matrix + i * n;
      for (Index j = 0; j < i; ++j) row[j] = (row[j] - dot(row, matrix + j * n, j)) / matrix[j * n + j];
      const T pivot = row[i] - dot(row, row, i);
      if (!(pivot > rank_tolerance<T>(n) * std::abs(row[i]))) return Status::singular;
      row[i] = std::sqrt(pivot);
    }
    divide_by_lower(n, matrix, factor_);
    return Status::ok;
  }

  T* factor_;
  T* first_;
  T* second_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
