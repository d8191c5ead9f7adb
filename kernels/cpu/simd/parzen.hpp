// `learning::parzen_information` with a feature in each lane.
//
// With x in bandwidths and a period P that leaves 8 of them empty, a Gaussian is its Fourier series
// (√(2π) / P) (1 + 2 Σ exp(-ω²/2) cos ω(x - s)), over the multiples ω of 2π/P below 8. Each cosine parts into
// factors of x and of the source s, so a class's density at all trials costs O(trials) for each term.

#if defined(EEGSWEEP_SIMD_PARZEN) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_PARZEN
#undef EEGSWEEP_SIMD_PARZEN
#else
#define EEGSWEEP_SIMD_PARZEN
#endif

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <span>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/learner.hpp"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class ParzenInformation {
 public:
  HWY_INLINE ParzenInformation(const TrainingSet& set, Scratch& scratch)
      : set_(set),
        n_(set.features.rows),
        values_(scratch.take<Lanes>(n_)),
        densities_(scratch.take<Lanes>(set.classes * n_)),
        waves_(scratch.take<Wave>(n_)),
        members_(scratch.take<Index>(n_)) {}

  /// Of the features from `first` on, in bits. A lane is NaN if its feature is constant, or has an outlier so
  /// far away that the series would be long.
  HWY_NOINLINE LaneValues<double> of_features(Index first) {
    const Table features = set_.features;
    pack<double>(
        LanePointers<const double>::spaced(features.col(first), features.stride, features.cols - first), 0,
        n_, values_);
    shift_to_zero();

    Lanes information = splat<double>(0);
    for (int label = 0; label < set_.classes; ++label) {
      Index count = 0;
      for (Index k = 0; k < n_; ++k) {
        members_[count] = k;
        count += static_cast<Index>(set_.labels[k] == label);
      }
      estimate_density({members_, static_cast<std::size_t>(count)}, densities_ + label * n_);
      information = information + entropy_term(splat<double>(static_cast<double>(count) / n_));
    }

    information = information - conditional_entropy();
    return LaneValues<double>(hn::IfThenElse(is_regular_, information, splat<double>(NAN)));
  }

 private:
  using Lanes = Vec<double>;

  /// cos ωx and sin ωx of one trial, for the first ω and for the present one.
  struct Wave {
    Lanes first_cos, first_sin, cos, sin;
  };

  static constexpr double kReach = 8;

  static HWY_INLINE Lanes entropy_term(Lanes probability) {
    const Mask<double> counts = hn::Gt(probability, splat<double>(std::numeric_limits<double>::min()));
    return hn::IfThenElseZero(
        counts, probability * hn::Log(Tag<double>(), probability) * splat<double>(-std::numbers::log2e));
  }

  HWY_INLINE void shift_to_zero() {
    Lanes least = values_[0];
    Lanes greatest = values_[0];
    for (Index k = 1; k < n_; ++k) {
      least = hn::Min(least, values_[k]);
      greatest = hn::Max(greatest, values_[k]);
    }

    range_ = greatest - least;
    is_regular_ = hn::Gt(range_, splat<double>(kConstantColumn) * hn::Max(hn::Abs(least), hn::Abs(greatest)));
    for (Index k = 0; k < n_; ++k) values_[k] = values_[k] - least;
  }

  /// Silverman's (4 / 3n)^⅕ σ.
  HWY_INLINE Lanes bandwidth_of(std::span<const Index> members) const {
    const auto count = static_cast<double>(members.size());
    Lanes sum = splat<double>(0);
    for (const Index k : members) sum = sum + values_[k];
    const Lanes mean = sum / splat<double>(count);

    Lanes squares = splat<double>(0);
    for (const Index k : members) squares = hn::MulAdd(values_[k] - mean, values_[k] - mean, squares);
    const Lanes deviation = hn::Sqrt(squares / splat<double>(std::max(1.0, count - 1)));
    return hn::Max(splat<double>(std::pow(4 / (3 * count), 0.2)) * deviation, splat<double>(1e-6) * range_);
  }

  /// Writes the sum of the members' kernels at each trial, up to a factor that all classes share.
  HWY_INLINE void estimate_density(std::span<const Index> members, Lanes* density) {
    constexpr double kTurn = 2 * std::numbers::pi;
    const Lanes bandwidth = bandwidth_of(members);
    const Lanes period = hn::MulAdd(splat<double>(kReach), bandwidth, range_);
    const Lanes frequency = splat<double>(kTurn) * bandwidth / period;
    const double most_terms = 32 + 4.0 * static_cast<double>(members.size());
    is_regular_ = hn::And(is_regular_, hn::Gt(frequency, splat<double>(kReach / most_terms)));

    const Lanes per_unit = hn::IfThenElseZero(is_regular_, splat<double>(kTurn) / period);
    for (Index k = 0; k < n_; ++k) {
      const Lanes cos = hn::Cos(Tag<double>(), per_unit * values_[k]);
      const Lanes sin = hn::Sin(Tag<double>(), per_unit * values_[k]);
      waves_[k] = {.first_cos = cos, .first_sin = sin, .cos = cos, .sin = sin};
      density[k] = splat<double>(static_cast<double>(members.size()));
    }

    // A lane whose series has ended gets terms of zero, so that it does not depend on the others.
    for (int term = 1;; ++term) {
      const Lanes omega = splat<double>(term) * frequency;
      const Mask<double> goes_on = hn::And(is_regular_, hn::Lt(omega, splat<double>(kReach)));
      if (hn::AllFalse(Tag<double>(), goes_on)) break;
      const Lanes gaussian = hn::Exp(Tag<double>(), omega * omega * splat<double>(-0.5));
      add_term(members, hn::IfThenElseZero(goes_on, gaussian + gaussian), density);
    }

    const Lanes scale = splat<double>(1) / period;
    for (Index k = 0; k < n_; ++k) density[k] = hn::Max(density[k], splat<double>(0)) * scale;
  }

  /// Also moves the waves on to the next frequency.
  HWY_INLINE void add_term(std::span<const Index> members, Lanes weight, Lanes* density) {
    Wave* waves = waves_;
    Lanes of_cos = splat<double>(0);
    Lanes of_sin = splat<double>(0);
    for (const Index k : members) {
      of_cos = of_cos + waves[k].cos;
      of_sin = of_sin + waves[k].sin;
    }
    of_cos = weight * of_cos;
    of_sin = weight * of_sin;

    for (Index k = 0; k < n_; ++k) {
      const Wave wave = waves[k];
      density[k] = hn::MulAdd(of_cos, wave.cos, hn::MulAdd(of_sin, wave.sin, density[k]));
      waves[k].cos = hn::NegMulAdd(wave.sin, wave.first_sin, wave.cos * wave.first_cos);
      waves[k].sin = hn::MulAdd(wave.cos, wave.first_sin, wave.sin * wave.first_cos);
    }
  }

  /// The mean over the trials of the entropy of their posteriors.
  HWY_INLINE Lanes conditional_entropy() const {
    Lanes entropy = splat<double>(0);
    for (Index k = 0; k < n_; ++k) {
      Lanes total = splat<double>(0);
      for (int label = 0; label < set_.classes; ++label) total = total + densities_[label * n_ + k];
      const Lanes scale = splat<double>(1) / total;
      for (int label = 0; label < set_.classes; ++label)
        entropy = entropy + entropy_term(densities_[label * n_ + k] * scale);
    }
    return entropy / splat<double>(static_cast<double>(n_));
  }

  Lanes range_{};
  Mask<double> is_regular_{};
  TrainingSet set_;
  Index n_;
  Lanes* values_;
  /// Class after class.
  Lanes* densities_;
  Wave* waves_;
  Index* members_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
