// The Hessian of the Riemannian mean: X ↦ the mean over the members of U (F ∘ Uᵀ X U) Uᵀ, where U holds a
// whitened member's eigenvectors and F its curvatures (Ferreira et al. 2006). It only steers Newton's steps,
// so float32 is enough. Members come in blocks of one vector's lanes.

#if defined(EEGSWEEP_SIMD_HESSIAN) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_HESSIAN
#undef EEGSWEEP_SIMD_HESSIAN
#else
#define EEGSWEEP_SIMD_HESSIAN
#endif

#include <algorithm>
#include <cstdint>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/member_sums.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/cpu/simd/tangent.hpp"
#include "kernels/groups.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

constexpr Index kBlock = kLanes<float>;

/// The lower triangle of F: (δ/2) coth(δ/2), where δ = log λa - log λb.
HWY_INLINE void write_curvatures(Index n, LaneSpectrum<float> spectrum, LaneMatrix<float> target) {
  const Vec<float>*values = spectrum.values, *logs = spectrum.logs, one = splat<float>(1);
  for (Index a = 0; a < n; ++a) {
    for (Index b = 0; b < a; ++b) {
      const Vec<float> half = (logs[a] - logs[b]) * splat<float>(0.5), square = half * half;
      // Where the quotient would cancel, its series has converged.
      const Vec<float> series =
          hn::MulAdd(hn::MulAdd(hn::MulAdd(square, splat<float>(2. / 945), splat<float>(-1. / 45)), square,
                                splat<float>(1. / 3)),
                     square, one);
      target(a, b) = hn::IfThenElse(hn::Lt(square, splat<float>(0.1)), series,
                                    half * (values[a] + values[b]) / (values[a] - values[b]));
    }
    target(a, a) = one;
  }
}

struct StoreCurved {
  LaneMatrix<float> curvatures, target;
  HWY_INLINE void operator()(Index a, Index b, Vec<float> value) const {
    target(a, b) = target(b, a) = value * curvatures(a, b);
  }
};

/// Small members stay in their lanes. Large ones would overflow the nearest caches there, and are taken one
/// at a time, with columns across the lanes.
class Hessian {
 public:
  /// The floats that it needs, aligned for vectors.
  static HWY_INLINE Index size(Index n, Index count) {
    const Hessian layout(n, count, nullptr);
    return layout.in_lanes() ? ceil_div(count, kBlock) * 2 * n * n * kBlock
                             : 3 * count * layout.square_size();
  }

  HWY_INLINE Hessian(Index n, Index count, float* storage)
      : n_(n),
        count_(count),
        padded_(ceil_div(n, std::max(kTileRows, kBlock)) * std::max(kTileRows, kBlock)),
        stride_(LaneMatrix<float>::stride(padded_ / kBlock) * kBlock),
        storage_(storage) {}

  HWY_NOINLINE void load(Index block, LaneSpectrum<float> spectrum) const {
    if (in_lanes()) {
      for (Index i = 0; i < n_; ++i) std::copy_n(spectrum.vectors.row(i), n_, lanes(block, 0).row(i));
      return write_curvatures(n_, spectrum, lanes(block, 1));
    }
    Scratch scratch;
    const auto curvatures = LaneMatrix<float>::take(scratch, n_, n_);
    write_curvatures(n_, spectrum, curvatures);
    const Index count = std::min(kBlock, count_ - block * kBlock);
    float* first = of_member(block * kBlock, 0);
    if (padded_ > n_) std::fill_n(first, 3 * count * square_size(), 0.0F);
    const auto members = LanePointers<float>::spaced(first, 3 * square_size(), count);
    for (Index i = 0; i < n_; ++i) {
      unpack<float>(spectrum.vectors.row(i), 1, n_, members, i * stride_);
      unpack<float>(&spectrum.vectors(0, i), spectrum.vectors.row_step, n_, members, (padded_ + i) * stride_);
      // With half its diagonal, the lower triangle and its transpose add up to the whole.
      curvatures(i, i) = splat<float>(0.5);
      std::fill(curvatures.row(i) + i + 1, curvatures.row(i) + n_, splat<float>(0));
      unpack<float>(curvatures.row(i), 1, n_, members, (2 * padded_ + i) * stride_);
    }
  }

  /// Writes the weighted sum of the terms of some blocks' members. `weights` has one for each lane of each
  /// block.
  HWY_NOINLINE void apply(Range blocks, const float* weights, const float* direction, float* result) const {
    Scratch scratch;
    if (in_lanes()) {
      const LaneSum<float> sum(n_, scratch);
      const auto work = LaneMatrix<float>::take(scratch, 2 * n_, n_);
      for (Index block = blocks.first; block < blocks.first + blocks.count; ++block) {
        const Vec<float> weight = hn::LoadU(Tag<float>(), weights + block * kBlock);
        if (!hn::AllTrue(Tag<float>(), hn::Eq(weight, splat<float>(0))))
          apply_in_lanes(block, direction, work, sum.adder(weight));
      }
      return sum.read(result);
    }
    float *work = workspace(direction, scratch), *sum = work + 3 * square_size();
    for (Index k = blocks.first * kBlock; k < std::min(count_, (blocks.first + blocks.count) * kBlock); ++k) {
      if (weights[k] != 0) add_half_term(k, weights[k], work, sum);
    }
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j < n_; ++j) result[i * n_ + j] = sum[i * stride_ + j] + sum[j * stride_ + i];
    }
  }

  /// Writes the lower triangle of each member's own term.
  HWY_NOINLINE void apply_to_each(Index block, const float* direction, LaneMatrix<float> terms) const {
    Scratch scratch;
    if (in_lanes()) {
      for (Index i = 0; i < n_; ++i) std::fill_n(terms.row(i), i + 1, splat<float>(0));
      return apply_in_lanes(block, direction, LaneMatrix<float>::take(scratch, 2 * n_, n_),
                            {splat<float>(1), terms});
    }
    const Index count = std::min(kBlock, count_ - block * kBlock);
    float *work = workspace(direction, scratch), *halves = scratch.take<float>(count * square_size());
    std::fill_n(halves, count * square_size(), 0.0F);
    for (Index k = 0; k < count; ++k) add_half_term(block * kBlock + k, 1, work, halves + k * square_size());
    const auto members = LanePointers<const float>::spaced(halves, square_size(), count);
    for (Index i = 0; i < n_; ++i) {
      pack<float>(members, i * stride_, n_, terms.row(i));
      for (Index j = 0; j <= i; ++j) terms(i, j) = terms(i, j) + terms(j, i);
    }
  }

 private:
  /// A B; its lower part times another matrix, entry by entry; A B for a lower triangular A; A B added on.
  enum class Step : std::uint8_t { full, curved_lower, of_lower, added };

  HWY_INLINE bool in_lanes() const { return n_ < (kLanes<float> >= 16 ? 16 : 30); }
  HWY_INLINE Index square_size() const { return padded_ * stride_; }
  /// The eigenvectors, or the curvatures.
  HWY_INLINE LaneMatrix<float> lanes(Index block, Index which) const {
    return {reinterpret_cast<Vec<float>*>(storage_) + (2 * block + which) * n_ * n_, n_, 1};
  }
  /// The eigenvectors in columns, the same in rows, or the curvatures.
  HWY_INLINE float* of_member(Index member, Index which) const {
    return storage_ + (3 * member + which) * square_size();
  }

  HWY_NOINLINE void apply_in_lanes(Index block, const float* direction, LaneMatrix<float> work,
                                   AddWeighted<float> add) const {
    const LaneMatrix<float> vectors = lanes(block, 0), curved{work.row(n_), work.row_step, 1};
    sandwich<float>(n_, n_, vectors.transposed(), SharedMatrix<float>{direction, n_}, work,
                    StoreCurved{lanes(block, 1), curved});
    sandwich<float>(n_, n_, vectors, curved, work, add);
  }

  /// Four squares: the direction, and then zeros.
  HWY_INLINE float* workspace(const float* direction, Scratch& scratch) const {
    auto* work = scratch.take<float>(4 * square_size());
    std::fill_n(work, 4 * square_size(), 0.0F);
    for (Index i = 0; i < n_; ++i) std::copy_n(direction + i * n_, n_, work + i * stride_);
    return work;
  }

  /// The member's term is what this adds, plus its transpose.
  HWY_NOINLINE void add_half_term(Index member, float weight, float* work, float* sum) const {
    const float *vectors = of_member(member, 0), *transposed = of_member(member, 1);
    float *half = work + square_size(), *curved = half + square_size();
    multiply<Step::full>(work, vectors, half, nullptr, 1);
    multiply<Step::curved_lower>(transposed, half, curved, of_member(member, 2), 1);
    multiply<Step::of_lower>(curved, transposed, half, nullptr, 1);
    multiply<Step::added>(vectors, half, sum, sum, weight);
  }

  template <Step Kind>
  HWY_INLINE void multiply(const float* a, const float* b, float* out, const float* other,
                           float weight) const {
    const Index vectors = padded_ / kBlock, stride = stride_;
    for (Index v = 0, width = 0; v < vectors; v += width) {
      width = vectors - v == 4 ? 2 : std::min<Index>(3, vectors - v);
      for (Index i = Kind == Step::curved_lower ? v * kBlock / kTileRows * kTileRows : 0; i < n_;
           i += kTileRows) {
        const Index depth = Kind == Step::of_lower ? std::min(n_, i + kTileRows) : n_;
        const Index own =
            Kind == Step::curved_lower ? std::min(width, ceil_div(i + kTileRows, kBlock) - v) : width;
        const float* const left[] = {a + i * stride, a + (i + 1) * stride, a + (i + 2) * stride,
                                     a + (i + 3) * stride};
        const auto store = [&](Index r, Index j, Vec<float> sum) HWY_ATTR {
          const Index e = (i + r) * stride + v * kBlock + j;
          if (Kind == Step::curved_lower) sum = sum * hn::Load(Tag<float>(), other + e);
          if (Kind == Step::added)
            sum = hn::MulAdd(sum, splat<float>(weight), hn::Load(Tag<float>(), other + e));
          hn::Store(sum, Tag<float>(), out + e);
        };
        if (own == 3) multiply_tile<float, 3>(left, 1, b + v * kBlock, stride, depth, store);
        if (own == 2) multiply_tile<float, 2>(left, 1, b + v * kBlock, stride, depth, store);
        if (own == 1) multiply_tile<float, 1>(left, 1, b + v * kBlock, stride, depth, store);
      }
    }
  }

  Index n_, count_, padded_, stride_;
  float* storage_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
