// One problem in each SIMD lane: the types, and the moves into and out of that layout.
//
// Each header of this folder is compiled once for each instruction set. Highway flips HWY_TARGET_TOGGLE
// between the sets, so a guard that follows it admits the header once for each.

#if defined(EEGSWEEP_SIMD_LANES) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_LANES
#undef EEGSWEEP_SIMD_LANES
#else
#define EEGSWEEP_SIMD_LANES
#endif

#include <algorithm>
#include <span>
#include <type_traits>
#include <utility>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/targets.hpp"
#include "kernels/status.hpp"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::ScalableTag<T>;
template <class T>
using Vec = hn::Vec<Tag<T>>;
template <class T>
using Mask = hn::Mask<Tag<T>>;
template <class T>
constexpr Index kLanes = static_cast<Index>(hn::MaxLanes(Tag<T>()));

/// AVX-512 and Arm64 have 32 vector registers, and so room for larger tiles of a product.
// NOLINTNEXTLINE(misc-redundant-expression): both sides are false for some targets.
constexpr bool kManyRegisters = HWY_TARGET == HWY_AVX3 || HWY_ARCH_ARM_A64;

template <class T>
HWY_INLINE Vec<T> splat(double value) {
  return hn::Set(Tag<T>(), static_cast<T>(value));
}

/// 1/√x to about one rounding error, for a normal x > 0.
template <class T>
HWY_INLINE Vec<T> inverse_root(Vec<T> x) {
#if HWY_TARGET == HWY_AVX3
  // The divider is slow on wide vectors, so a series corrects the processor's 14-bit estimate.
  Vec<T> estimate;
  if constexpr (sizeof(T) == 8) estimate = Vec<T>{_mm512_rsqrt14_pd(x.raw)};
  if constexpr (sizeof(T) == 4) estimate = Vec<T>{_mm512_rsqrt14_ps(x.raw)};
  const Vec<T> error = hn::NegMulAdd(x * estimate, estimate, splat<T>(1));
  Vec<T> series = splat<T>(0.5);
  if constexpr (sizeof(T) == 8)
    series = hn::MulAdd(error * error, splat<T>(0.3125), hn::MulAdd(error, splat<T>(0.375), series));
  return hn::MulAdd(estimate * error, series, estimate);
#else
  // The root and the division run side by side.
  return splat<T>(1) / x * hn::Sqrt(x);
#endif
}

template <class T>
HWY_INLINE T sum_of_lanes(Vec<T> vector) {
  return hn::GetLane(hn::SumOfLanes(Tag<T>(), vector));
}

/// A vector's lanes, for scalar code.
template <class T>
struct LaneValues {
  HWY_INLINE explicit LaneValues(Vec<T> vector) { hn::StoreU(vector, Tag<T>(), values); }
  HWY_INLINE T operator[](Index lane) const { return values[lane]; }

  T values[kLanes<T>];
};

constexpr Index ceil_div(Index value, Index divisor) { return (value + divisor - 1) / divisor; }

/// Replaces each vector of the `values` by `function` of it. The last vector is filled up with zeros.
template <class Function>
HWY_INLINE void transform_values(std::span<double> values, Function function) {
  const auto take = [&](double* first) HWY_ATTR {
    hn::StoreU(function(hn::LoadU(Tag<double>(), first)), Tag<double>(), first);
  };
  const Index rest = std::ssize(values) % kLanes<double>;
  for (Index k = 0; k < std::ssize(values) - rest; k += kLanes<double>) take(&values[k]);
  if (rest == 0) return;

  double tail[kLanes<double>] = {};
  std::ranges::copy(values.last(rest), tail);
  take(tail);
  std::copy_n(tail, rest, values.end() - rest);
}

/// Asks for some numbers to be brought into the cache, and does not wait for them.
template <class T>
HWY_INLINE void prefetch_all(const T* first, Index count) {
  constexpr Index kPerCacheLine = 64 / sizeof(T);
  for (Index k = 0; k < count; k += kPerCacheLine) __builtin_prefetch(first + k, 0, 2);
}

/// A matrix whose every entry is a vector: one matrix in each lane.
template <class T>
struct LaneMatrix {
  Vec<T>* entries;
  Index row_step;
  Index col_step;

  /// An odd row length spreads a column over the cache sets.
  static constexpr Index stride(Index cols) { return cols | 1; }
  static HWY_INLINE LaneMatrix take(Scratch& scratch, Index rows, Index cols) {
    return {scratch.take<Vec<T>>(rows * stride(cols)), stride(cols), 1};
  }

  HWY_INLINE Vec<T>& operator()(Index i, Index j) const { return entries[i * row_step + j * col_step]; }
  HWY_INLINE Vec<T>* row(Index i) const { return entries + i * row_step; }
  HWY_INLINE LaneMatrix transposed() const { return {entries, col_step, row_step}; }
};

/// One of some n × n matrices that follow each other.
template <class T>
HWY_INLINE LaneMatrix<T> square_at(Vec<T>* squares, Index n, Index k) {
  return {squares + k * n * n, n, 1};
}

/// In place, in tiles that fit the nearest cache.
template <class T>
HWY_INLINE void transpose_lanes(Index n, LaneMatrix<T> matrix) {
  constexpr Index kTile = 8;
  for (Index first = 0; first < n; first += kTile) {
    for (Index i = first + 1; i < n; ++i) {
      for (Index j = first; j < std::min(first + kTile, i); ++j) std::swap(matrix(i, j), matrix(j, i));
    }
  }
}

/// An ordinary matrix, read as if it were in every lane.
template <class T>
struct SharedMatrix {
  const T* entries;
  Index row_step;

  HWY_INLINE Vec<T> operator()(Index i, Index j) const {
    return hn::Set(Tag<T>(), entries[i * row_step + j]);
  }
};

/// Where each lane's problem lies in ordinary memory. Spare lanes repeat the last problem.
template <class Element>
struct LanePointers {
  static constexpr Index kCount = kLanes<std::remove_const_t<Element>>;

  /// Lanes for `first`, `first + step`, and so on, of which `count` exist.
  static HWY_INLINE LanePointers spaced(Element* first, Index step, Index count) {
    LanePointers pointers;
    for (Index lane = 0; lane < kCount; ++lane) pointers.at[lane] = first + std::min(lane, count - 1) * step;
    return pointers;
  }
  /// Lanes for the first of the `members` of a batch.
  static HWY_INLINE LanePointers listed(Element* batch, Index step, std::span<const int> members) {
    LanePointers pointers;
    for (Index lane = 0; lane < kCount; ++lane) {
      pointers.at[lane] = batch + members[std::min(lane, std::ssize(members) - 1)] * step;
    }
    return pointers;
  }

  Element* at[kCount];
};

/// Transposes a square of vectors by parting even from odd lanes log2(lanes) times.
template <class T>
HWY_INLINE void transpose([[maybe_unused]] Vec<T> (&square)[kLanes<T>]) {
#if HWY_TARGET != HWY_SCALAR
  constexpr Index kHalf = kLanes<T> / 2;
  HWY_UNROLL(4)
  for (Index width = 1; width < kLanes<T>; width *= 2) {
    Vec<T> parted[kLanes<T>];
    for (Index i = 0; i < kHalf; ++i) {
      parted[i] = hn::ConcatEven(Tag<T>(), square[2 * i + 1], square[2 * i]);
      parted[i + kHalf] = hn::ConcatOdd(Tag<T>(), square[2 * i + 1], square[2 * i]);
    }
    for (Index i = 0; i < kLanes<T>; ++i) square[i] = parted[i];
  }
#endif
}

/// `pack` and `unpack` of at least a vector's length, in squares of which the last may overlap.
template <class T>
HWY_NOINLINE void pack_squares(const LanePointers<const T>& source, Index offset, Index count,
                               Vec<T>* target) {
  const LanePointers<const T> from = source;
  for (Index next = 0; next < count; next += kLanes<T>) {
    const Index k = std::min(next, count - kLanes<T>);
    Vec<T> square[kLanes<T>];
    for (Index lane = 0; lane < kLanes<T>; ++lane)
      square[lane] = hn::LoadU(Tag<T>(), from.at[lane] + offset + k);
    transpose<T>(square);
    for (Index i = 0; i < kLanes<T>; ++i) target[k + i] = square[i];
  }
}

template <class T>
HWY_NOINLINE void unpack_squares(const Vec<T>* source, Index step, Index count, const LanePointers<T>& target,
                                 Index offset) {
  const LanePointers<T> to = target;
  for (Index next = 0; next < count; next += kLanes<T>) {
    const Index k = std::min(next, count - kLanes<T>);
    Vec<T> square[kLanes<T>];
    for (Index i = 0; i < kLanes<T>; ++i) square[i] = source[(k + i) * step];
    transpose<T>(square);
    for (Index lane = 0; lane < kLanes<T>; ++lane)
      hn::StoreU(square[lane], Tag<T>(), to.at[lane] + offset + k);
  }
}

/// Lane l of `target[k]` becomes `source.at[l][offset + k]`, for k below `count`.
template <class T>
HWY_INLINE void pack(const LanePointers<const T>& source, Index offset, Index count, Vec<T>* target) {
  if (count >= kLanes<T>) return pack_squares<T>(source, offset, count, target);
  T* scalars = reinterpret_cast<T*>(target);
  HWY_UNROLL(1)
  for (Index e = 0; e < count * kLanes<T>; ++e) scalars[e] = source.at[e % kLanes<T>][offset + e / kLanes<T>];
}

/// `target.at[l][offset + k]` becomes lane l of `source[k * step]`, for k below `count`.
template <class T>
HWY_INLINE void unpack(const Vec<T>* source, Index step, Index count, const LanePointers<T>& target,
                       Index offset) {
  if (count >= kLanes<T>) return unpack_squares<T>(source, step, count, target, offset);
  HWY_UNROLL(1)
  for (Index k = 0; k < count; ++k) {
    const LaneValues<T> values(source[k * step]);
    for (Index lane = 0; lane < kLanes<T>; ++lane) target.at[lane][offset + k] = values[lane];
  }
}

template <class T>
HWY_INLINE void pack_matrix(const LanePointers<const T>& source, Index n, LaneMatrix<T> target) {
  for (Index i = 0; i < n; ++i) pack<T>(source, i * n, n, target.row(i));
}

/// May also fill some entries past the diagonal.
template <class T>
HWY_INLINE void pack_lower(const LanePointers<const T>& source, Index n, LaneMatrix<T> target) {
  for (Index i = 0; i < n; ++i)
    pack<T>(source, i * n, std::min(n, std::max(i + 1, kLanes<T>)), target.row(i));
}

template <class T>
HWY_INLINE void unpack_matrix(LaneMatrix<T> source, Index n, const LanePointers<T>& target) {
  for (Index i = 0; i < n; ++i) unpack<T>(source.row(i), 1, n, target, i * n);
}

/// A `Status` in each lane.
template <class T>
class LaneStatus {
 public:
  HWY_INLINE LaneStatus() : codes_(splat<T>(0)) {}

  HWY_INLINE void flag(Mask<T> lanes, Status status) {
    codes_ = hn::Max(codes_, hn::IfThenElseZero(lanes, splat<T>(static_cast<int>(status))));
  }
  HWY_INLINE void merge(LaneStatus other) { codes_ = hn::Max(codes_, other.codes_); }
  HWY_INLINE Mask<T> failures() const { return hn::Gt(codes_, splat<T>(0)); }
  HWY_INLINE Status worst() const { return to_status(hn::GetLane(hn::MaxOfLanes(Tag<T>(), codes_))); }
  HWY_INLINE Status operator[](Index lane) const { return to_status(LaneValues<T>(codes_)[lane]); }
  /// Writes the first `count` lanes, or all if there are fewer.
  HWY_INLINE void store(Status* target, Index count) const {
    for (Index lane = 0; lane < std::min(count, kLanes<T>); ++lane) target[lane] = (*this)[lane];
  }

 private:
  static HWY_INLINE Status to_status(T code) { return static_cast<Status>(static_cast<int>(code)); }

  Vec<T> codes_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
