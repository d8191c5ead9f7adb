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
      const LaneValues<T> upper(level + block.x), middle(block.y * splat<T>(std::numbers::sqrt2)),
          lower(level - block.x);
      for (Index lane = 0; lane < std::min(kLanes<T>, count_ - first); ++lane) {
        *vectors++ = upper[lane];
        *vectors++ = middle[lane];
        *vectors++ = lower[lane];
      }
    }
  }

 private:
  /// Each member is exp(log_scale) times a `UnitPair`, whose logarithm at the mean is [[x, y], [y, -x]].
  struct Block {
    Vec<T> a, b, c, log_scale, x, y;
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
    for (Index k = 0; k < ceil_div(count_, kLanes<T>) * kLanes<T>; ++k) {
      const T* matrix = all + Index{4} * members[std::min(k, count_ - 1)];
      Block& block = blocks_[k / kLanes<T>];
      reinterpret_cast<T*>(&block.a)[k % kLanes<T>] = matrix[0];
      reinterpret_cast<T*>(&block.b)[k % kLanes<T>] = matrix[2];
      reinterpret_cast<T*>(&block.c)[k % kLanes<T>] = matrix[3];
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
      log_scale = log_scale + if_fitted(k, block.log_scale = hn::Log(Tag<T>(), determinant) * splat<T>(0.5));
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
    for (Index k = first; k < last; ++k) {
      Block& block = blocks_[k];
      const auto mixed = [&](double a, double b, double c) HWY_ATTR {
        return hn::MulAdd(splat<T>(a), block.a, hn::MulAdd(splat<T>(b), block.b, splat<T>(c) * block.c));
      };
      // The whitened member is cosh(d) I + [[p, q], [q, -p]], at a distance d with sinh(d)² = p² + q².
      const Vec<T> cosh = mixed((of_a.a + of_a.c) / 2, (of_b.a + of_b.c) / 2, (of_c.a + of_c.c) / 2),
                   p = mixed((of_a.a - of_a.c) / 2, (of_b.a - of_b.c) / 2, (of_c.a - of_c.c) / 2),
                   q = mixed(of_a.b, of_b.b, of_c.b), sinh = hn::Sqrt(hn::MulAdd(p, p, q * q)),
                   inverse = one / hn::Max(sinh, tiny),
                   stretch =
                       hn::IfThenElse(hn::Gt(sinh, tiny), hn::Log(Tag<T>(), cosh + sinh) * inverse, one);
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
