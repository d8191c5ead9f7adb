// An active-set method (Nocedal & Wright 2006) on the primal SVM.
// The primal objective is quadratic while no trial crosses the margin. Each step heads for the minimum of the
// current piece, with some trials pinned to the margin, and goes on across other pieces for as long as the
// objective falls. A trial at which it stops is pinned; one whose multiplier leaves [0, c] is let go.

#if defined(EEGSWEEP_SIMD_SVM_ACTIVE_SET) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_SVM_ACTIVE_SET
#undef EEGSWEEP_SIMD_SVM_ACTIVE_SET
#else
#define EEGSWEEP_SIMD_SVM_ACTIVE_SET
#endif

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/tables.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

constexpr int kMostSvmFeatures = 16;
using Short = std::array<double, kMostSvmFeatures + 1>;

/// Trials of two classes, with a number for each in every array.
struct MarginTrials {
  WritableTable x;
  /// The label as ±1, and what c is multiplied by.
  double *y, *weight;
  /// One less the margin.
  double* slack;

  static HWY_INLINE MarginTrials take(Index count, Index features, Scratch& scratch) {
    auto* all = scratch.take<double>(count * (features + 3));
    return {{all + 3 * count, count, features}, all, all + count, all + 2 * count};
  }
};

struct Hyperplane {
  Short w{};
  double bias = 0;
};

/// Sums over trials inside the margin: of their weighted signs, and c times that of their signed features.
struct Pull {
  double imbalance = 0;
  Short features{};
};

/// `Features` is their number, or zero for any.
template <int Features>
class SvmActiveSet {
 public:
  /// The trials' slacks are those at `start`. `outside` is the pull of further trials, which never cross.
  HWY_INLINE SvmActiveSet(const MarginTrials& trials, double c, const Hyperplane& start, const Pull& outside,
                          Scratch& scratch)
      : x_(trials.x),
        y_(trials.y),
        weights_(trials.weight),
        slacks_(trials.slack),
        speeds_(scratch.take<double>(2 * x_.rows)),
        sides_(speeds_ + x_.rows),
        crossings_(scratch.take<Crossing>(x_.rows + 1)),
        c_(c),
        bias_(start.bias),
        n_(x_.rows),
        pull_(outside.features),
        w_(start.w) {
    double imbalance = outside.imbalance;
    for (Index i = 0; i < n_; ++i) {
      sides_[i] = slacks_[i] > 0 ? 1 : -1;
      imbalance += speeds_[i] = (sides_[i] + 1) * y_[i] * weights_[i] / 2;
    }
    add_to_imbalance(imbalance);
    for (Index j = 0; j < features(); ++j) pull_[j] += c * HWY_NAMESPACE::dot<double>(x_.col(j), speeds_, n_);
  }

  /// Writes each trial's signed coefficient y α. False if it finds no optimum.
  HWY_INLINE bool finish(double* coefficients) {
    for (Index step = 0; step < 40 + 20 * features(); ++step) {
      Short direction;
      std::fill_n(direction.begin(), features() + 1, 0.0);
      double bias_change = imbalance_ > 0 ? 1 : -1;
      // With nothing pinned, the objective is linear in the bias.
      const bool linear = pinned_count_ == 0 && imbalance_ != 0;
      if (!linear && !head_for_minimum(direction, bias_change)) return false;
      if (pinned_count_ <= features() && !advance(direction, bias_change, linear)) {
        if (linear && pinned_count_ == 0 && imbalance_ != 0) return false;
        continue;
      }
      if (release_worst()) continue;
      write_coefficients(coefficients);
      return true;
    }
    return false;
  }

 private:
  struct Crossing {
    double distance;
    Index trial;
  };

  HWY_INLINE Index features() const { return Features > 0 ? Features : x_.cols; }

  /// Weights that cancel must give exactly zero.
  void add_to_imbalance(double change) {
    imbalance_ += change;
    if (std::abs(imbalance_) < 1e-9) imbalance_ = 0;
  }

  double dot(const Short& a, const Short& b) const {
    double sum = 0;
    for (Index j = 0; j < features(); ++j) sum += a[j] * b[j];
    return sum;
  }

  void rates_for(const Short& direction, double bias_change) {
    double* speeds = speeds_;
    const double *x = x_.values, *y = y_;
    const Index n = n_;
    // Two features at a time; an odd one out is read twice and weighs nothing the second time.
    for (Index j = 0; j < features(); j += 2) {
      const double *left = x + j * x_.stride, *right = j + 1 < features() ? left + x_.stride : left;
      const double a = direction[j], b = j + 1 < features() ? direction[j + 1] : 0;
      if (j == 0) {
        for (Index i = 0; i < n; ++i) speeds[i] = y[i] * (a * left[i] + b * right[i] + bias_change);
      } else {
        for (Index i = 0; i < n; ++i) speeds[i] += y[i] * (a * left[i] + b * right[i]);
      }
    }
  }

  /// Lists the trials that reach the margin within `reach`, with their distances, and returns their number.
  Index find_crossings(double reach) {
    const double *slacks = slacks_, *speeds = speeds_, *sides = sides_;
    Index count = 0;
    for (Index first = 0; first < n_; first += 64) {
      const std::uint64_t width = std::min<Index>(64, n_ - first);
      std::uint64_t crossing = 0;
      for (std::uint64_t k = 0; k < width; ++k)
        crossing |=
            std::uint64_t{reach * (sides[first + k] * speeds[first + k]) > std::abs(slacks[first + k])} << k;
      for (; crossing != 0; crossing &= crossing - 1) {
        const Index i = first + std::countr_zero(crossing);
        crossings_[count++] = {std::abs(slacks[i] / speeds[i]), i};
      }
    }
    return count;
  }

  void move_trial(Index trial, double new_side) {
    const double change = ((new_side > 0 ? 1 : 0) - (sides_[trial] > 0 ? 1 : 0)) * weights_[trial];
    sides_[trial] = new_side;
    add_to_imbalance(change * y_[trial]);
    for (Index j = 0; j < features(); ++j) pull_[j] += change * c_ * y_[trial] * x_(trial, j);
  }

  /// Also finds the multipliers there, by Gram-Schmidt on the pinned trials' differences from the first.
  bool head_for_minimum(Short& direction, double& bias_change) {
    Short target = pull_;
    bias_change = 0;
    if (pinned_count_ > 0) {
      const Index first = pinned_[0];
      std::array<Short, kMostSvmFeatures + 1> basis, parts;
      Short squares;
      for (Index j = 0; j < features(); ++j) target[j] -= c_ * imbalance_ * x_(first, j);
      for (Index k = 1; k < pinned_count_; ++k) {
        for (Index j = 0; j < features(); ++j) basis[k][j] = x_(pinned_[k], j) - x_(first, j);
        const double whole = dot(basis[k], basis[k]),
                     missing = y_[pinned_[k]] - y_[first] - dot(basis[k], target);
        for (Index l = 1; l < k; ++l) {
          parts[k][l] = dot(basis[k], basis[l]) / squares[l];
          for (Index j = 0; j < features(); ++j) basis[k][j] -= parts[k][l] * basis[l][j];
        }
        squares[k] = dot(basis[k], basis[k]);
        if (!(squares[k] > 1e-14 * whole)) return false;
        multipliers_[k] = missing / squares[k];
        for (Index j = 0; j < features(); ++j) target[j] += multipliers_[k] * basis[k][j];
      }
      multipliers_[0] = -c_ * imbalance_;
      for (Index k = pinned_count_ - 1; k > 0; --k) {
        for (Index l = 1; l < k; ++l) multipliers_[l] -= multipliers_[k] * parts[k][l];
        multipliers_[0] -= multipliers_[k];
      }
      bias_change = y_[first] - bias_;
      for (Index j = 0; j < features(); ++j) bias_change -= target[j] * x_(first, j);
    }
    for (Index j = 0; j < features(); ++j) direction[j] = target[j] - w_[j];
    return true;
  }

  /// Returns whether it reached the piece's minimum.
  bool advance(const Short& direction, double bias_change, bool linear) {
    rates_for(direction, bias_change);
    const double curvature = dot(direction, direction);
    const double *speeds = speeds_, *sides = sides_, *weights = weights_;
    const Index count = find_crossings(linear ? 1e100 : 1);
    const bool reached = count == 0 && !linear;

    double slope = linear ? -c_ * std::abs(imbalance_) : -curvature, length = linear ? 0 : 1;
    // The stop is found by partitioning, as a median is.
    for (std::span left = std::span(crossings_, count); !left.empty();) {
      std::swap(left[left.size() / 2], left.back());
      const auto [distance, trial] = left.back();
      std::size_t nearer = 0;
      double added = 0;
      for (std::size_t k = 0; k + 1 < left.size(); ++k) {
        const auto entry = left[k];
        const bool is_nearer = entry.distance < distance;
        left[k] = left[nearer];
        left[nearer] = entry;
        added += static_cast<double>(is_nearer) * weights[entry.trial] * std::abs(speeds[entry.trial]);
        nearer += static_cast<std::size_t>(is_nearer);
      }
      const auto rises = [&](double at_slope) { return at_slope + curvature * distance >= -1e-12 * c_; };
      if (nearer > 0 && rises(slope + c_ * added)) {
        left = left.first(nearer);
        continue;
      }
      for (const auto& crossed : left.first(nearer)) move_trial(crossed.trial, -sides[crossed.trial]);
      slope += c_ * added;
      if (!linear) length = -slope / curvature;
      if (!linear && length < distance) break;
      slope += c_ * weights[trial] * std::abs(speeds[trial]);
      length = linear || rises(slope) ? distance : -slope / curvature;
      move_trial(trial, rises(slope) ? 0 : -sides[trial]);
      if (rises(slope)) {
        pinned_[pinned_count_++] = trial;
        break;
      }
      left = left.subspan(nearer, left.size() - nearer - 1);
    }
    for (Index j = 0; j < features(); ++j) w_[j] += length * direction[j];
    bias_ += length * bias_change;
    double* slacks = slacks_;
    for (Index i = 0; i < n_; ++i) slacks[i] -= length * speeds[i];
    return reached;
  }

  bool release_worst() {
    Index worst = -1;
    double excess = 1e-10 * c_;
    for (Index k = 0; k < pinned_count_; ++k) {
      const double alpha = multipliers_[k] * y_[pinned_[k]];
      const double outside = std::max(-alpha, alpha - c_ * weights_[pinned_[k]]);
      if (outside <= excess) continue;
      excess = outside;
      worst = k;
    }
    if (worst < 0) return false;
    move_trial(pinned_[worst], multipliers_[worst] * y_[pinned_[worst]] > 0 ? 1 : -1);
    pinned_[worst] = pinned_[--pinned_count_];
    return true;
  }

  void write_coefficients(double* beta) const {
    for (Index i = 0; i < n_; ++i) beta[i] = (sides_[i] + 1) * y_[i] * weights_[i] * (c_ / 2);
    for (Index k = 0; k < pinned_count_; ++k) {
      const Index i = pinned_[k];
      beta[i] = y_[i] * std::clamp(multipliers_[k] * y_[i], 0.0, c_ * weights_[i]);
    }
  }

  WritableTable x_;
  const double *y_, *weights_;
  /// For each trial: one less its margin; how fast its margin grows; 1 inside the margin, -1 outside, 0 if
  /// pinned.
  double *slacks_, *speeds_, *sides_;
  Crossing* crossings_;
  double c_, bias_;
  Index n_, pinned_count_ = 0;
  /// See `Pull`.
  double imbalance_ = 0;
  Short pull_, w_, multipliers_{};
  std::array<Index, kMostSvmFeatures + 1> pinned_{};
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
