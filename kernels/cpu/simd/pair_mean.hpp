// The Riemannian mean and tangent vectors of 2 × 2 matrices, as one pair of CSP filters gives, in closed
// forms. Such a matrix is a determinant, whose mean is the geometric one, times a point of the hyperbolic
// plane. There a logarithm needs no decomposition, and Newton's method has two unknowns.

#if defined(EEGSWEEP_SIMD_PAIR_MEAN) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_PAIR_MEAN
#undef EEGSWEEP_SIMD_PAIR_MEAN
#else
#define EEGSWEEP_SIMD_PAIR_MEAN
#endif

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <span>

#include "kernels/batch.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/numerics.hpp"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// [[a, b], [b, c]], with a determinant of one.
struct UnitPair {
  double a, b, c;

  static HWY_INLINE UnitPair scaled(double a, double b, double c) {
    const double scale = 1 / std::sqrt(a * c - b * b);
    return {scale * a, scale * b, scale * c};
  }
  HWY_INLINE UnitPair root() const { return scaled(a + 1, b, c + 1); }
  HWY_INLINE UnitPair inverse() const { return {c, -b, a}; }
  /// M X M, where this is M.
  HWY_INLINE UnitPair around(UnitPair x) const {
    return {a * a * x.a + 2 * a * b * x.b + b * b * x.c, a * b * x.a + (a * c + b * b) * x.b + b * c * x.c,
            b * b * x.a + 2 * b * c * x.b + c * c * x.c};
  }
};

template <class T>
class PairMean {
 public:
  HWY_INLINE PairMean(Index count, Index fitted, Scratch& scratch)
      : count_(count), fitted_(fitted), blocks_(scratch.take<Block>(ceil_div(count, kLanes<T>))) {}

  /// False unless all goes well. Ill-conditioned members and slow convergence are for the general search.
  HWY_INLINE bool find(const T* matrices, std::span<const int> members, MeanOptions options) {
    constexpr int kMostPasses = 6;
    if (!load(matrices, members)) return false;
    const double tolerance = std::max<double>(options.tolerance, 16 * kEpsilon<T>);
    for (int pass = 0; pass < std::min(kMostPasses, options.max_passes); ++pass) {
      const auto [x, y, xx, xy, yy] = take_logarithms(0, ceil_div(fitted_, kLanes<T>));
      if (2 * (x * x + y * y) <= tolerance * tolerance) {
        take_logarithms(ceil_div(fitted_, kLanes<T>), ceil_div(count_, kLanes<T>));
        return is_sound_;
      }
      // The step is [[u, v], [v, -u]], and its exponential is cosh(d) I + sinh(d) / d times that.
      const double determinant = xx * yy - xy * xy, u = (yy * x - xy * y) / determinant,
                   v = (xx * y - xy * x) / determinant, length = std::sqrt(u * u + v * v),
                   level = length / std::tanh(length);
      mean_ = mean_.root().around(UnitPair::scaled(level + u, v, level - u));
    }
    return false;
  }

  HWY_INLINE void write_mean(T* mean) const {
    const double scale = std::exp(mean_log_scale_);
    mean[0] = static_cast<T>(scale * mean_.a);
    mean[1] = mean[2] = static_cast<T>(scale * mean_.b);
    mean[3] = static_cast<T>(scale * mean_.c);
  }

  HWY_INLINE void write_tangents(T* vectors) const {
    for (Index first = 0; first < count_; first += kLanes<T>) {
      const Block& block = blocks_[first / kLanes<T>];
      const Vec<T> level = block.log_scale - splat<T>(mean_log_scale_);
      const Index count = std::min(kLanes<T>, count_ - first);
      T last[3 * kLanes<T>];
      hn::StoreInterleaved3(level + block.x, block.y * splat<T>(std::numbers::sqrt2), level - block.x,
                            Tag<T>(), count == kLanes<T> ? vectors + 3 * first : last);
      if (count < kLanes<T>) std::copy_n(last, 3 * count, vectors + 3 * first);
    }
  }

 private:
  /// Each member is exp(log_scale) times a `UnitPair`, whose logarithm at the mean is [[x, y], [y, -x]].
  struct Block {
    Vec<T> a, b, c, log_scale, x, y;
    /// Within a pass, the whitened member is cosh(d) I + [[x, y], [y, -x]], at a distance d with
    /// sinh(d)² = x² + y². Until its logarithm is taken, `distance` is exp(d).
    Vec<T> cosh, inverse_sinh, distance;
  };

  /// Past this ratio of a matrix's entries to its determinant, the closed forms lose too many digits.
  static constexpr double kMostCancellation = sizeof(T) == 8 ? 1e4 : 1e2;

  HWY_INLINE Vec<T> if_fitted(Index block, Vec<T> value) const {
    const Index real = fitted_ - block * kLanes<T>;
    return real >= kLanes<T> ? value
                             : hn::IfThenElseZero(hn::FirstN(Tag<T>(), std::max<Index>(0, real)), value);
  }

  /// It starts the mean at the members' centroid on the hyperboloid.
  HWY_INLINE bool load(const T* all, std::span<const int> members) {
    Block* const blocks = blocks_;
    for (Index first = 0; first < std::ssize(members); first += kLanes<T>) {
      const auto matrices = LanePointers<const T>::listed(all, 4, members.subspan(first));
      Block& block = blocks[first / kLanes<T>];
      HWY_UNROLL(16)
      for (Index lane = 0; lane < kLanes<T>; ++lane) {
        reinterpret_cast<T*>(&block.a)[lane] = matrices.at[lane][0];
        reinterpret_cast<T*>(&block.b)[lane] = matrices.at[lane][2];
        reinterpret_cast<T*>(&block.c)[lane] = matrices.at[lane][3];
      }
    }

    Vec<T> a = splat<T>(0), b = a, c = a, log_scale = a;
    for (Index k = 0; k < ceil_div(count_, kLanes<T>); ++k) {
      Block& block = blocks_[k];
      const Vec<T> product = block.a * block.c, determinant = hn::NegMulAdd(block.b, block.b, product);
      const Mask<T> is_usual =
          hn::And(hn::Gt(block.a, splat<T>(0)), hn::Gt(determinant, splat<T>(std::numeric_limits<T>::min())));
      if (!hn::AllTrue(Tag<T>(),
                       hn::And(is_usual, hn::Gt(determinant, product * splat<T>(1 / kMostCancellation)))))
        return false;
      const Vec<T> scale = inverse_root<T>(determinant);
      a = a + if_fitted(k, block.a = block.a * scale);
      b = b + if_fitted(k, block.b = block.b * scale);
      c = c + if_fitted(k, block.c = block.c * scale);
      block.log_scale = determinant;
    }
    for (Index k = 0; k < ceil_div(count_, kLanes<T>); ++k) {
      blocks[k].log_scale = hn::Log(Tag<T>(), blocks[k].log_scale) * splat<T>(0.5);
      log_scale = log_scale + if_fitted(k, blocks[k].log_scale);
    }

    mean_ = UnitPair::scaled(sum_of_lanes<T>(a), sum_of_lanes<T>(b), sum_of_lanes<T>(c));
    mean_log_scale_ = static_cast<double>(sum_of_lanes<T>(log_scale)) / fitted_;
    return true;
  }

  /// Of some blocks. Returns the fitted members' mean x and y, and the Hessian's entries xx, xy and yy.
  HWY_INLINE std::array<double, 5> take_logarithms(Index first, Index last) {
    const UnitPair whitener = mean_.root().inverse();
    const UnitPair of_a = whitener.around({1, 0, 0}), of_b = whitener.around({0, 1, 0}),
                   of_c = whitener.around({0, 0, 1});
    const Vec<T> one = splat<T>(1), tiny = splat<T>(kFlatCurvature<T> / 10);
    Vec<T> x = splat<T>(0), y = x, xx = x, xy = x, yy = x, farthest = x;
    // Short loops let the processor overlap the long chains of several blocks.
    for (Index k = first; k < last; ++k) {
      Block& block = blocks_[k];
      const auto mixed = [&](double a, double b, double c) HWY_ATTR {
        return hn::MulAdd(splat<T>(a), block.a, hn::MulAdd(splat<T>(b), block.b, splat<T>(c) * block.c));
      };
      block.cosh = mixed((of_a.a + of_a.c) / 2, (of_b.a + of_b.c) / 2, (of_c.a + of_c.c) / 2);
      block.x = mixed((of_a.a - of_a.c) / 2, (of_b.a - of_b.c) / 2, (of_c.a - of_c.c) / 2);
      block.y = mixed(of_a.b, of_b.b, of_c.b);
      const Vec<T> square = hn::MulAdd(block.x, block.x, block.y * block.y);
      block.inverse_sinh = inverse_root<T>(hn::Max(square, tiny * tiny));
      block.distance = hn::MulAdd(square, block.inverse_sinh, block.cosh);
    }
    for (Block& block : std::span(blocks_ + first, blocks_ + last))
      block.distance = hn::Log(Tag<T>(), block.distance);

    for (Index k = first; k < last; ++k) {
      Block& block = blocks_[k];
      const Vec<T> p = block.x;
      const Vec<T> q = block.y;
      const Vec<T> cosh = block.cosh;
      const Vec<T> inverse = block.inverse_sinh;
      const Vec<T> stretch =
          hn::IfThenElse(hn::Gt(hn::MulAdd(p, p, q * q), tiny * tiny), block.distance * inverse, one);
      // The curvature is 1 toward the member, and d coth(d) across.
      const Vec<T> across = stretch * cosh, toward = if_fitted(k, (one - across) * inverse * inverse);
      x = x + if_fitted(k, block.x = stretch * p);
      y = y + if_fitted(k, block.y = stretch * q);
      xx = hn::MulAdd(toward * p, p, xx + if_fitted(k, across));
      xy = hn::MulAdd(toward * p, q, xy);
      yy = hn::MulAdd(toward * q, q, yy + if_fitted(k, across));
      farthest = hn::Max(farthest, cosh);
    }
    is_sound_ = is_sound_ && hn::AllTrue(Tag<T>(), hn::Lt(farthest, splat<T>(kMostCancellation)));
    const double share = 1.0 / fitted_;
    return {share * sum_of_lanes<T>(x), share * sum_of_lanes<T>(y), share * sum_of_lanes<T>(xx),
            share * sum_of_lanes<T>(xy), share * sum_of_lanes<T>(yy)};
  }

  Index count_, fitted_;
  Block* blocks_;
  UnitPair mean_{};
  double mean_log_scale_ = 0;
  bool is_sound_ = true;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
