#pragma once

// A stand-in for the part of Highway that the kernels use, with the vectors of AVX-512 as plain arrays. It tests the
// lane counts, tile sizes and branches that only that instruction set has, but not its machine code.

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <functional>
#include <numeric>

#define HWY_AVX3 (1 << 8)
#define HWY_SCALAR (1 << 30)
#define HWY_TARGET HWY_AVX3
#define HWY_ARCH_ARM_A64 0
#define HWY_NAMESPACE N_WIDE
#define HWY_BEFORE_NAMESPACE() static_assert(true)
#define HWY_AFTER_NAMESPACE() static_assert(true)
#define HWY_ATTR
#define HWY_FLATTEN
#define HWY_INLINE inline
#define HWY_LIKELY(condition) (condition)
#define HWY_NOINLINE __attribute__((noinline))
#define HWY_RESTRICT __restrict__
#define HWY_UNROLL(factor)

namespace hwy::HWY_NAMESPACE {

template <class T, int N>
struct Lanes {
  T lane[N];
};

/// Its alignment lets a misaligned `Load` or `Store` show.
template <class T, int N>
struct alignas(N * sizeof(T)) Vector {
  Lanes<T, N> raw;
};

template <class T, int N>
struct Simd {
  using Element = T;
  static constexpr int kCount = N;
};

template <class T>
using ScalableTag = Simd<T, 64 / sizeof(T)>;
template <class T, class D>
using Rebind = Simd<T, D::kCount>;
template <class D>
using Vec = Vector<typename D::Element, D::kCount>;
template <class D>
using Mask = Vector<bool, D::kCount>;

template <class D>
constexpr std::size_t MaxLanes(D /*tag*/) {
  return D::kCount;
}

template <class Function, int N, class... T>
auto each_lane(Function function, const Vector<T, N>&... vectors) {
  Vector<decltype(function(vectors.raw.lane[0]...)), N> result;
  for (int k = 0; k < N; ++k) result.raw.lane[k] = function(vectors.raw.lane[k]...);
  return result;
}

/// Defines an operation on each lane by an expression of its arguments a, b and c.
#define EEGSWEEP_LANES_1(name, expression)                     \
  template <class T, int N>                                    \
  HWY_NOINLINE auto name(const Vector<T, N>& first) {          \
    return each_lane([](T a) { return expression; }, first);   \
  }
#define EEGSWEEP_LANES_2(name, expression)                                        \
  template <class T, int N>                                                       \
  HWY_NOINLINE auto name(const Vector<T, N>& first, const Vector<T, N>& second) { \
    return each_lane([](T a, T b) { return expression; }, first, second);         \
  }
#define EEGSWEEP_LANES_3(name, First, expression)                                                                \
  template <class T, int N>                                                                                      \
  HWY_NOINLINE auto name(const Vector<First, N>& first, const Vector<T, N>& second, const Vector<T, N>& third) { \
    return each_lane([](First a, T b, T c) { return expression; }, first, second, third);                        \
  }

/// Of masks, or of the bits of numbers.
template <class T, class Operation>
T bitwise(T a, T b, Operation operation) {
  using Bits = std::conditional_t<sizeof(T) == 8, std::uint64_t, std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint8_t>>;
  return std::bit_cast<T>(static_cast<Bits>(operation(std::bit_cast<Bits>(a), std::bit_cast<Bits>(b))));
}

EEGSWEEP_LANES_1(Abs, std::abs(a))
EEGSWEEP_LANES_1(Neg, -a)
EEGSWEEP_LANES_1(Not, !a)
EEGSWEEP_LANES_1(Sqrt, std::sqrt(a))
EEGSWEEP_LANES_2(operator+, a + b)
EEGSWEEP_LANES_2(operator-, a - b)
EEGSWEEP_LANES_2(operator*, a * b)
EEGSWEEP_LANES_2(operator/, a / b)
EEGSWEEP_LANES_2(And, bitwise(a, b, std::bit_and()))
EEGSWEEP_LANES_2(AndNot, !a && b)
EEGSWEEP_LANES_2(Or, bitwise(a, b, std::bit_or()))
EEGSWEEP_LANES_2(Eq, a == b)
EEGSWEEP_LANES_2(Ne, a != b)
EEGSWEEP_LANES_2(Lt, a < b)
EEGSWEEP_LANES_2(Le, a <= b)
EEGSWEEP_LANES_2(Gt, a > b)
EEGSWEEP_LANES_2(Ge, a >= b)
EEGSWEEP_LANES_2(CopySign, std::copysign(a, b))
EEGSWEEP_LANES_2(CopySignToAbs, std::copysign(a, b))
// As on x86, these give the second argument if either is NaN.
EEGSWEEP_LANES_2(Min, a < b ? a : b)
EEGSWEEP_LANES_2(Max, a > b ? a : b)
// Highway too leaves these unfused where the processor has no such instruction.
EEGSWEEP_LANES_3(MulAdd, T, a * b + c)
EEGSWEEP_LANES_3(MulSub, T, a * b - c)
EEGSWEEP_LANES_3(NegMulAdd, T, c - a * b)
EEGSWEEP_LANES_3(IfThenElse, bool, a ? b : c)

template <class T, int N>
Vector<T, N> IfThenElseZero(const Vector<bool, N>& mask, const Vector<T, N>& yes) {
  return IfThenElse(mask, yes, Vector<T, N>{});
}

template <class T, int N>
Vector<T, N> IfThenZeroElse(const Vector<bool, N>& mask, const Vector<T, N>& no) {
  return IfThenElse(mask, Vector<T, N>{}, no);
}

template <class D>
HWY_NOINLINE Vec<D> Set(D /*tag*/, typename D::Element value) {
  Vec<D> result;
  std::ranges::fill(result.raw.lane, value);
  return result;
}

template <class D>
Vec<D> Iota(D /*tag*/, typename D::Element first) {
  Vec<D> result;
  std::iota(std::begin(result.raw.lane), std::end(result.raw.lane), first);
  return result;
}

template <class D>
Vec<D> VecFromMask(D /*tag*/, const Mask<D>& mask) {
  Vec<D> result;
  for (int k = 0; k < D::kCount; ++k) std::memset(&result.raw.lane[k], mask.raw.lane[k] ? 0xFF : 0, sizeof(result.raw.lane[k]));
  return result;
}

template <class D>
Mask<D> FirstN(D /*tag*/, std::size_t count) {
  Mask<D> mask{};
  std::fill_n(mask.raw.lane, std::min<std::size_t>(count, D::kCount), true);
  return mask;
}

template <class D>
Vec<D> LoadU(D /*tag*/, const typename D::Element* source) {
  Vec<D> result;
  std::memcpy(&result, source, sizeof(result));
  return result;
}

template <class D>
void StoreU(const Vec<D>& vector, D /*tag*/, typename D::Element* target) {
  std::memcpy(target, &vector, sizeof(vector));
}

template <class T, int N, class... Vectors>
void store_interleaved(T* target, const Vector<T, N>& first, const Vectors&... others) {
  for (int k = 0; k < N; ++k) {
    for (const T value : {first.raw.lane[k], others.raw.lane[k]...}) *target++ = value;
  }
}

template <class D>
void StoreInterleaved3(const Vec<D>& a, const Vec<D>& b, const Vec<D>& c, D /*tag*/, typename D::Element* target) {
  store_interleaved(target, a, b, c);
}

template <class D>
void StoreInterleaved4(const Vec<D>& a, const Vec<D>& b, const Vec<D>& c, const Vec<D>& d, D /*tag*/,
                       typename D::Element* target) {
  store_interleaved(target, a, b, c, d);
}

/// The real instructions fault on an address that is not a multiple of the vector's size.
template <class D, class T>
T* aligned_for(T* address) {
  if (reinterpret_cast<std::uintptr_t>(address) % sizeof(Vec<D>) != 0) __builtin_trap();
  return address;
}

template <class D>
Vec<D> Load(D tag, const typename D::Element* source) {
  return LoadU(tag, aligned_for<D>(source));
}

template <class D>
void Store(const Vec<D>& vector, D tag, typename D::Element* target) {
  StoreU(vector, tag, aligned_for<D>(target));
}

template <class D>
std::size_t StoreMaskBits(D /*tag*/, const Mask<D>& mask, std::uint8_t* bits) {
  std::fill_n(bits, D::kCount / 8, 0);
  for (int k = 0; k < D::kCount; ++k) bits[k / 8] |= mask.raw.lane[k] << k % 8;
  return D::kCount / 8;
}

template <class D>
bool AllTrue(D /*tag*/, const Mask<D>& mask) {
  return std::ranges::all_of(mask.raw.lane, std::identity());
}

template <class D>
bool AllFalse(D /*tag*/, const Mask<D>& mask) {
  return std::ranges::none_of(mask.raw.lane, std::identity());
}

template <class T, int N>
T GetLane(const Vector<T, N>& vector) {
  return vector.raw.lane[0];
}

/// Every second lane of `low` and then of `high`, from lane `first`.
template <class T, int N>
HWY_NOINLINE Vector<T, N> alternate_lanes(const Vector<T, N>& high, const Vector<T, N>& low, int first) {
  Vector<T, N> result;
  for (int k = 0; k < N / 2; ++k) {
    result.raw.lane[k] = low.raw.lane[2 * k + first];
    result.raw.lane[N / 2 + k] = high.raw.lane[2 * k + first];
  }
  return result;
}

template <class D>
Vec<D> ConcatEven(D /*tag*/, const Vec<D>& high, const Vec<D>& low) {
  return alternate_lanes(high, low, 0);
}

template <class D>
Vec<D> ConcatOdd(D /*tag*/, const Vec<D>& high, const Vec<D>& low) {
  return alternate_lanes(high, low, 1);
}

/// Each round combines neighbours, until every lane holds the result of all.
#define EEGSWEEP_ACROSS_LANES(name, combine)                                       \
  template <class D>                                                               \
  Vec<D> name(D tag, Vec<D> all) {                                                 \
    for (int width = 1; width < D::kCount; width *= 2)                             \
      all = combine(ConcatEven(tag, all, all), ConcatOdd(tag, all, all));          \
    return all;                                                                    \
  }

EEGSWEEP_ACROSS_LANES(SumOfLanes, operator+)
EEGSWEEP_ACROSS_LANES(MinOfLanes, Min)
EEGSWEEP_ACROSS_LANES(MaxOfLanes, Max)

template <class D, class T>
Vec<D> DemoteTo(D /*tag*/, const Vector<T, D::kCount>& vector) {
  return each_lane([](T value) { return static_cast<typename D::Element>(value); }, vector);
}

template <class D, class T>
Vec<D> PromoteTo(D tag, const Vector<T, D::kCount>& vector) {
  return DemoteTo(tag, vector);
}

/// An estimate of 1/√x with the processor's 14 good bits. It depends on the value alone, as the real one does:
/// spare lanes repeat the last problem, and must get its result.
template <class T, int N>
Lanes<T, N> rough_inverse_root(Lanes<T, N> values) {
  constexpr std::uint64_t kKeptBits = ~std::uint64_t{0} << (52 - 14);
  for (T& value : values.lane) {
    const double exact = 1 / std::sqrt(static_cast<double>(value));
    value = static_cast<T>(std::bit_cast<double>(std::bit_cast<std::uint64_t>(exact) & kKeptBits));
  }
  return values;
}

}  // namespace hwy::HWY_NAMESPACE

#define _mm512_rsqrt14_pd hwy::HWY_NAMESPACE::rough_inverse_root
#define _mm512_rsqrt14_ps hwy::HWY_NAMESPACE::rough_inverse_root
