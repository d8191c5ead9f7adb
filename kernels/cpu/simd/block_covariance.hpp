// Covariances of one trial's windows, from blocks of samples that the windows share.
//
// A piece is the part of a window that lies in one block. Each distinct piece is centred and multiplied once.
// Its scatter S, mean m and length k then join those of each window that has it, in the order of time, by the
// update of Chan, Golub and LeVeque (1983), which stays exact where a channel has a large offset:
//
//   S ← S + S' + (k k' / (k + k')) (m' - m)(m' - m)ᵀ,    m ← m + (k' / (k + k')) (m' - m)
//
// A window's pieces depend on that window alone, and an entry's arithmetic on its two channels alone. So its
// bits are the same beside any other windows and channels. A window that ends at the edge of a block has the
// first pieces of any longer one with the same start, and takes its sums from that one on the way.

#if defined(EEGSWEEP_SIMD_BLOCK_COVARIANCE) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_BLOCK_COVARIANCE
#undef EEGSWEEP_SIMD_BLOCK_COVARIANCE
#else
#define EEGSWEEP_SIMD_BLOCK_COVARIANCE
#endif

#include <algorithm>
#include <cmath>
#include <cstring>
#include <span>

#include "kernels/backend.hpp"
#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/centring.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/packed.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// One window of a trial, in samples from its cue, and the packed triangle that gets its covariance.
template <class T>
struct TrialWindow {
  Range samples;
  T* covariance;
};

/// Leaves the sum of the lanes of vector e in lane e % kLanes of vector e / kLanes. Each sum is formed in the
/// same order.
template <class T, Index Count>
HWY_INLINE void sum_lanes_of_each([[maybe_unused]] Vec<T> (&vectors)[Count]) {
#if HWY_TARGET != HWY_SCALAR
  Index count = Count;
  HWY_UNROLL(4)
  for (Index width = kLanes<T>; width > 1; width /= 2) {
    HWY_UNROLL(8)
    for (Index k = 0; 2 * k < count; ++k) {
      const Vec<T> low = vectors[2 * k];
      const Vec<T> high = vectors[std::min(2 * k + 1, count - 1)];
      vectors[k] = hn::ConcatEven(Tag<T>(), high, low) + hn::ConcatOdd(Tag<T>(), high, low);
    }
    count = (count + 1) / 2;
  }
#endif
}

template <class T>
class BlockCovariances {
 public:
  /// For up to `most_windows` of a trial, whose pieces have up to `longest_piece` samples.
  BlockCovariances(ConstBatchView signals, std::span<const int> shifts, Index most_windows,
                   Index longest_piece, Scratch& scratch)
      : signals_(signals),
        shifts_(shifts),
        n_(signals.rows() * std::ssize(shifts)),
        stride_((ceil_div(n_, kPadding) | 1) * kPadding),
        rows_(LaneMatrix<T>::take(scratch, n_, ceil_div(longest_piece, kLanes<T>))),
        piece_(take_moments(scratch)),
        deviations_(scratch.take<T>(stride_)),
        sums_(scratch.take<Moments>(most_windows)),
        carriers_(scratch.take<Index>(most_windows)) {
    // The padding is read along with the entries, and so must hold numbers.
    std::fill_n(piece_.mean, stride_, T{0});
    for (Index i = 0; i < n_; ++i) std::fill_n(piece_.scatter + i * stride_ + i, end_of_row(i) - i, T{0});
    for (Index w = 0; w < most_windows; ++w) sums_[w] = take_moments(scratch);
  }

  /// Block k starts k times `block` samples after the cue, rounded.
  HWY_NOINLINE void write(int signal, Index cue, std::span<const TrialWindow<T>> windows, double block) {
    const T* samples = signals_.address<T>(signal);
    Index first = windows.front().samples.first;
    for (Index w = 0; w < std::ssize(windows); ++w) {
      sums_[w].length = 0;
      carriers_[w] = carrier_of(windows, w, block);
      first = std::min(first, windows[w].samples.first);
    }

    const auto piece_of = [&](Index w, Index block_end) {
      return carriers_[w] == w ? next_piece(windows[w], sums_[w], block_end) : Range{};
    };
    Index unfinished = std::ssize(windows);
    for (double k = std::floor(static_cast<double>(first) / block); unfinished > 0; ++k) {
      const Index block_end = std::lrint((k + 1) * block);
      for (Index w = 0; w < std::ssize(windows); ++w) {
        const Range piece = piece_of(w, block_end);
        if (piece.count <= 0) continue;
        measure(samples + (cue + piece.first), piece.count);

        for (Index other = w; other < std::ssize(windows); ++other) {
          if (piece_of(other, block_end) != piece) continue;
          join_piece(sums_[other]);
          unfinished -= write_finished(windows, other);
        }
      }
    }
  }

 private:
  static constexpr Index kRows = kManyRegisters ? 4 : 3;
  static constexpr Index kCols = 4;
  static constexpr Index kPadding = std::max(kCols, kLanes<T>);

  /// Of some samples. The scatter has the lower triangle, in rows that are `stride_` apart.
  struct Moments {
    T* scatter;
    T* mean;
    Index length;
  };

  HWY_INLINE Moments take_moments(Scratch& scratch) const {
    T* numbers = scratch.take<T>((n_ + 1) * stride_);
    return {.scatter = numbers + stride_, .mean = numbers, .length = 0};
  }

  static HWY_INLINE Index end_of_row(Index i) { return ceil_div(i + 1, kLanes<T>) * kLanes<T>; }

  /// The window whose sums also give those of window w, which may be w itself.
  static HWY_INLINE Index carrier_of(std::span<const TrialWindow<T>> windows, Index w, double block) {
    const Range own = windows[w].samples;
    const Index end = own.first + own.count;
    if (std::lrint(std::round(static_cast<double>(end) / block) * block) != end) return w;

    // The longest is its own carrier, since no other is longer.
    Index longest = w;
    for (Index other = 0; other < std::ssize(windows); ++other) {
      const Range samples = windows[other].samples;
      if (samples.first == own.first && samples.count > windows[longest].samples.count) longest = other;
    }
    return longest;
  }

  /// Writes the windows that the carrier's sums have just reached the end of, and returns their number.
  HWY_INLINE Index write_finished(std::span<const TrialWindow<T>> windows, Index carrier) const {
    const Moments& sum = sums_[carrier];
    Index count = 0;
    for (Index w = 0; w < std::ssize(windows); ++w) {
      if (carriers_[w] != carrier || windows[w].samples.count != sum.length) continue;
      pack_triangle(sum.scatter, n_, stride_, 1 / static_cast<T>(sum.length), windows[w].covariance);
      ++count;
    }
    return count;
  }

  /// What the window lacks before that end.
  static HWY_INLINE Range next_piece(const TrialWindow<T>& window, const Moments& so_far, Index block_end) {
    const Index first = window.samples.first + so_far.length;
    return {first, std::min(block_end, window.samples.first + window.samples.count) - first};
  }

  /// Finds the moments of a piece. `samples` is its start in the first channel.
  HWY_INLINE void measure(const T* samples, Index length) {
    const T* end = signals_.address<T>(signals_.count());
    Index row = 0;
    for (const int shift : shifts_) {
      for (Index c = 0; c < signals_.rows(); ++c) {
        const T* own = samples + c * signals_.cols() + shift;
        // The row after next, which for the last channels lies in the next piece.
        const Index ahead = c + 2 < signals_.rows()
                                ? 2 * signals_.cols()
                                : length - (c > 0 ? signals_.rows() - 2 : 0) * signals_.cols();
        const T* later = ahead + length <= end - own ? own + ahead : own;
        piece_.mean[row] = centre<T>(own, later, length, rows_.row(row));
        ++row;
      }
    }

    piece_.length = length;
    for (Index i = 0; i < n_; i += kRows) multiply_rows(i, ceil_div(length, kLanes<T>));
  }

  /// Writes `kRows` rows of the piece's scatter. A tile that overhangs repeats the last row or column.
  HWY_NOINLINE void multiply_rows(Index first_row, Index depth) {
    const Index last = n_ - 1;
    const LaneMatrix<T> rows = rows_;
    const Vec<T>* left[kRows];
    T* targets[kRows];
    for (Index i = 0; i < kRows; ++i) {
      left[i] = rows.row(std::min(first_row + i, last));
      targets[i] = piece_.scatter + std::min(first_row + i, last) * stride_;
    }

    for (Index first_col = 0; first_col <= std::min(first_row + kRows - 1, last); first_col += kCols) {
      const Vec<T>* right[kCols];
      for (Index j = 0; j < kCols; ++j) right[j] = rows.row(std::min(first_col + j, last));

      Vec<T> sums[kRows * kCols];
      HWY_UNROLL(16)
      for (Index e = 0; e < kRows * kCols; ++e) sums[e] = left[e / kCols][0] * right[e % kCols][0];
      for (Index k = 1; k < depth; ++k) {
        HWY_UNROLL(4)
        for (Index j = 0; j < kCols; ++j) {
          HWY_UNROLL(4)
          for (Index i = 0; i < kRows; ++i)
            sums[i * kCols + j] = hn::MulAdd(left[i][k], right[j][k], sums[i * kCols + j]);
        }
      }

      sum_lanes_of_each<T>(sums);
      constexpr Index kVectors = ceil_div(kRows * kCols, kLanes<T>);
      alignas(64) T entries[kVectors * kLanes<T>];
      for (Index v = 0; v < kVectors; ++v) hn::Store(sums[v], Tag<T>(), entries + v * kLanes<T>);
      for (Index i = 0; i < kRows; ++i)
        std::memcpy(targets[i] + first_col, entries + i * kCols, kCols * sizeof(T));
    }
  }

  HWY_INLINE void join_piece(Moments& sum) {
    if (sum.length == 0) return start_with_piece(sum);

    // Both factors of the outer product get the root of its weight, so that it is exactly symmetric.
    const double share = static_cast<double>(piece_.length) / static_cast<double>(sum.length + piece_.length);
    const Vec<T> root_of_weight = splat<T>(std::sqrt(share * static_cast<double>(sum.length)));
    for (Index j = 0; j < n_; j += kLanes<T>) {
      const Vec<T> step = at(piece_.mean + j) - at(sum.mean + j);
      hn::Store(root_of_weight * step, Tag<T>(), deviations_ + j);
      hn::Store(hn::MulAdd(splat<T>(share), step, at(sum.mean + j)), Tag<T>(), sum.mean + j);
    }

    const T* deviations = deviations_;
    for (Index i = 0; i < n_; ++i) {
      const Vec<T> own = hn::Set(Tag<T>(), deviations[i]);
      const T* added = piece_.scatter + i * stride_;
      T* row = sum.scatter + i * stride_;
      for (Index j = 0; j <= i; j += kLanes<T>)
        hn::Store(hn::MulAdd(own, at(deviations + j), at(row + j) + at(added + j)), Tag<T>(), row + j);
    }
    sum.length += piece_.length;
  }

  HWY_INLINE void start_with_piece(Moments& sum) const {
    for (Index j = 0; j < n_; j += kLanes<T>) hn::Store(at(piece_.mean + j), Tag<T>(), sum.mean + j);
    for (Index i = 0; i < n_; ++i) {
      const T* source = piece_.scatter + i * stride_;
      T* row = sum.scatter + i * stride_;
      for (Index j = 0; j <= i; j += kLanes<T>) hn::Store(at(source + j), Tag<T>(), row + j);
    }
    sum.length = piece_.length;
  }

  static HWY_INLINE Vec<T> at(const T* aligned) { return hn::Load(Tag<T>(), aligned); }

  ConstBatchView signals_;
  std::span<const int> shifts_;
  Index n_;
  /// An odd number of vectors spreads a column over the cache sets.
  Index stride_;
  /// The centred samples of the piece, and its moments.
  LaneMatrix<T> rows_;
  Moments piece_;
  T* deviations_;
  /// Of each window so far.
  Moments* sums_;
  Index* carriers_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
