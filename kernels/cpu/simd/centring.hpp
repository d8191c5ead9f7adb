// The centred samples of one cut and their fourth moment, with consecutive samples across the lanes.

#if defined(EEGSWEEP_SIMD_CENTRING) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_CENTRING
#undef EEGSWEEP_SIMD_CENTRING
#else
#define EEGSWEEP_SIMD_CENTRING
#endif

#include <algorithm>
#include <span>

#include "kernels/backend.hpp"
#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Copies `length` samples less their mean, which it returns, and fills the last vector up with zeros.
/// Meanwhile it fetches the row at `next`, which the processor does not foresee.
template <class T>
HWY_INLINE T centre(const T* samples, const T* next, Index length, Vec<T>* target) {
  const Index whole = length / kLanes<T>;
  const Index rest = length - whole * kLanes<T>;

  // The samples past the whole vectors go in the last lanes of a vector that ends with them.
  const Mask<T> is_padding = hn::FirstN(Tag<T>(), kLanes<T> - rest);
  Vec<T> tail = splat<T>(0);
  if (whole > 0) {
    tail = hn::IfThenZeroElse(is_padding, hn::LoadU(Tag<T>(), samples + length - kLanes<T>));
  } else {
    T padded[kLanes<T>] = {};
    std::copy_n(samples, rest, padded + kLanes<T> - rest);
    tail = hn::LoadU(Tag<T>(), padded);
  }

  Vec<T> even = splat<T>(0);
  Vec<T> odd = tail;
  for (Index v = 0; v < whole; ++v) {
    hwy::Prefetch(next + v * kLanes<T>);
    const Vec<T> sum = even + hn::LoadU(Tag<T>(), samples + v * kLanes<T>);
    even = odd;
    odd = sum;
  }
  const T mean = sum_of_lanes<T>(even + odd) / static_cast<T>(length);

  for (Index v = 0; v < whole; ++v) target[v] = hn::LoadU(Tag<T>(), samples + v * kLanes<T>) - splat<T>(mean);
  if (rest > 0) target[whole] = hn::IfThenZeroElse(is_padding, tail - splat<T>(mean));
  return mean;
}

template <class T>
LaneMatrix<T> centred_rows(ConstBatchView signals, const Windows& windows, Cut cut,
                           std::span<const int> channels, Scratch& scratch) {
  const auto rows = LaneMatrix<T>::take(scratch, std::ssize(channels) * std::ssize(windows.shifts),
                                        ceil_div(windows.length, kLanes<T>));
  const T* first = signals.address<T>(cut.signal) + cut.first_sample;
  Index row = 0;
  for (const int shift : windows.shifts) {
    for (Index c = 0; c < std::ssize(channels); ++c) {
      const Index next = channels[std::min(c + 1, std::ssize(channels) - 1)];
      centre<T>(first + channels[c] * signals.cols() + shift, first + next * signals.cols() + shift,
                windows.length, rows.row(row++));
    }
  }
  return rows;
}

template <class T>
T fourth_moment_of(ConstBatchView signals, const Windows& windows, Cut cut, std::span<const int> channels,
                   bool average_reference) {
  Scratch scratch;
  const LaneMatrix<T> rows = centred_rows<T>(signals, windows, cut, channels, scratch);
  const Index n = std::ssize(channels);
  Vec<T> total = splat<T>(0);
  for (Index v = 0; v < ceil_div(windows.length, kLanes<T>); ++v) {
    Vec<T> squares = splat<T>(0);
    for (Index first = 0; first < n * std::ssize(windows.shifts); first += n) {
      Vec<T> common = splat<T>(0);
      for (Index c = 0; average_reference && c < n; ++c) common = common + rows(first + c, v);
      common = common * splat<T>(1.0 / n);
      for (Index c = 0; c < n; ++c) {
        const Vec<T> sample = rows(first + c, v) - common;
        squares = hn::MulAdd(sample, sample, squares);
      }
    }
    total = hn::MulAdd(squares, squares, total);
  }
  return sum_of_lanes<T>(total) / static_cast<T>(windows.length);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
