// Second and fourth moments of one cut, with consecutive samples across the lanes.

#if defined(EEGSWEEP_SIMD_COVARIANCE) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_COVARIANCE
#undef EEGSWEEP_SIMD_COVARIANCE
#else
#define EEGSWEEP_SIMD_COVARIANCE
#endif

#include <algorithm>
#include <span>

#include "kernels/backend.hpp"
#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Copies `length` samples less their mean, and fills the last vector up with zeros. Meanwhile it fetches
/// the row at `next`, which the processor does not foresee.
template <class T>
HWY_INLINE void centre(const T* samples, const T* next, Index length, Vec<T>* target) {
  const Index whole = length / kLanes<T>;
  const Index rest = length - whole * kLanes<T>;
  Vec<T> sums[4] = {splat<T>(0), splat<T>(0), splat<T>(0), splat<T>(0)};
  Index done = 0;
  for (; done + 4 <= whole; done += 4) {
    for (Index k = 0; k < 4; ++k) {
      hwy::Prefetch(next + (done + k) * kLanes<T>);
      sums[k] = sums[k] + hn::LoadU(Tag<T>(), samples + (done + k) * kLanes<T>);
    }
  }
  for (; done < whole; ++done) sums[0] = sums[0] + hn::LoadU(Tag<T>(), samples + done * kLanes<T>);
  T sum = sum_of_lanes<T>((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (Index t = length - rest; t < length; ++t) sum += samples[t];
  const T mean = sum / static_cast<T>(length);
  for (Index v = 0; v < whole; ++v) target[v] = hn::LoadU(Tag<T>(), samples + v * kLanes<T>) - splat<T>(mean);
  if (rest == 0) return;
  T tail[kLanes<T>] = {};
  for (Index t = 0; t < rest; ++t) tail[t] = samples[length - rest + t] - mean;
  target[whole] = hn::LoadU(Tag<T>(), tail);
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
struct StoreLaneSum {
  T* matrix;
  Index n;
  T scale;
  HWY_INLINE void operator()(Index i, Index j, Vec<T> sums) const {
    matrix[i * n + j] = matrix[j * n + i] = scale * sum_of_lanes<T>(sums);
  }
};

template <class T>
void covariance_of(ConstBatchView signals, const Windows& windows, Cut cut, std::span<const int> channels,
                   BatchView out) {
  Scratch scratch;
  const LaneMatrix<T> rows = centred_rows<T>(signals, windows, cut, channels, scratch);
  const Index n = out.rows();
  const StoreLaneSum<T> store{out.address<T>(cut.output), n, 1 / static_cast<T>(windows.length)};
  multiply_large<T, Part::lower>(n, n, ceil_div(windows.length, kLanes<T>), rows, rows, store);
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
