// An active-set method (Nocedal & Wright 2006) on the primal SVM.
// The primal objective is quadratic while no trial crosses the margin. Each step heads for the minimum of the
// current piece, with some trials pinned to the margin, and goes on across other pieces for as long as the
// objective falls. A trial at which it stops is pinned; one whose multiplier leaves [0, c] is let go.

#include "host/learning/svm_active_set.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <utility>

#include "datasets/wide_loops.hpp"

namespace eegsweep::host {
namespace {

constexpr int kMostActiveSetFeatures = 16;
using Short = std::array<double, kMostActiveSetFeatures + 1>;

class SvmActiveSet {
 public:
  SvmActiveSet(const Matrix& features, const Vector& signs, double c, SignWeights weights)
      : x_(features),
        y_(signs),
        c_(c),
        n_(features.rows()),
        d_(features.cols()),
        columns_(n_, 4),
        crossings_(n_ + 1) {
    // It starts along the difference of the class means, with these a margin's width either side of the
    // boundary.
    const double balance = y_.mean();
    for (Index j = 0; j < d_; ++j)
      w_[j] = (x_.col(j).dot(y_) - balance * x_.col(j).sum()) / (n_ * (1 - balance * balance));
    const double squares = dot(w_, w_);
    for (Index j = 0; j < d_; ++j) {
      w_[j] /= squares + 1 / (c * n_);
      bias_ -= w_[j] * x_.col(j).mean();
    }
    rates_for(w_, bias_);
    slack() = 1 - rates().array();
    for (Index i = 0; i < n_; ++i) side()[i] = slack()[i] > 0 ? 1 : -1;
    for (Index i = 0; i < n_; ++i) weight()[i] = weights.of(y_[i]);
    rates() = (side().array() + 1) * y_.array() * weight().array() * (c / 2);
    add_to_imbalance(rates().sum() / c);
    for (Index j = 0; j < d_; ++j) pull_[j] = x_.col(j).dot(rates());
  }

  std::optional<Vector> finish() {
    for (Index step = 0; step < 40 + 20 * d_; ++step) {
      Short direction{};
      double bias_change = imbalance_ > 0 ? 1 : -1;
      // With nothing pinned, the objective is linear in the bias.
      const bool linear = pinned_count_ == 0 && imbalance_ != 0;
      if (!linear && !head_for_minimum(direction, bias_change)) return std::nullopt;
      if (pinned_count_ <= d_ && !advance(direction, bias_change, linear)) continue;
      if (!release_worst()) return coefficients();
    }
    return std::nullopt;
  }

 private:
  /// For each trial: one less its margin; how fast its margin grows; 1 inside the margin, -1 outside, 0 if
  /// pinned; the weight of its class.
  Matrix::ColXpr slack() { return columns_.col(0); }
  Matrix::ColXpr rates() { return columns_.col(1); }
  Matrix::ColXpr side() { return columns_.col(2); }
  Matrix::ColXpr weight() { return columns_.col(3); }

  /// Weights that cancel must give exactly zero.
  void add_to_imbalance(double change) {
    imbalance_ += change;
    if (std::abs(imbalance_) < 1e-9) imbalance_ = 0;
  }

  double dot(const Short& a, const Short& b) const {
    double sum = 0;
    for (Index j = 0; j < d_; ++j) sum += a[j] * b[j];
    return sum;
  }

  void rates_for(const Short& direction, double bias_change) {
    double* speeds = rates().data();
    const double *x = x_.data(), *y = y_.data();
    const Index n = n_;
    // Two features at a time; an odd one out is read twice and weighs nothing the second time.
    for (Index j = 0; j < d_; j += 2) {
      const double *left = x + j * n, *right = j + 1 < d_ ? left + n : left;
      const double a = direction[j], b = j + 1 < d_ ? direction[j + 1] : 0;
      if (j == 0) {
        for (Index i = 0; i < n; ++i) speeds[i] = y[i] * (a * left[i] + b * right[i] + bias_change);
      } else {
        for (Index i = 0; i < n; ++i) speeds[i] += y[i] * (a * left[i] + b * right[i]);
      }
    }
  }

  /// Lists the trials that reach the margin within `reach`, with their distances, and returns their number.
  Index find_crossings(double reach) {
    const double *slacks = slack().data(), *speeds = rates().data(), *sides = side().data();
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
    const double change = ((new_side > 0 ? 1 : 0) - (side()[trial] > 0 ? 1 : 0)) * weight()[trial];
    side()[trial] = new_side;
    add_to_imbalance(change * y_[trial]);
    for (Index j = 0; j < d_; ++j) pull_[j] += change * c_ * y_[trial] * x_(trial, j);
  }

  /// Also finds the multipliers there, by Gram-Schmidt on the pinned trials' differences from the first.
  bool head_for_minimum(Short& direction, double& bias_change) {
    Short target = pull_;
    bias_change = 0;
    if (pinned_count_ > 0) {
      const Index first = pinned_[0];
      std::array<Short, kMostActiveSetFeatures + 1> basis, parts;
      Short squares;
      for (Index j = 0; j < d_; ++j) target[j] -= c_ * imbalance_ * x_(first, j);
      for (Index k = 1; k < pinned_count_; ++k) {
        for (Index j = 0; j < d_; ++j) basis[k][j] = x_(pinned_[k], j) - x_(first, j);
        const double whole = dot(basis[k], basis[k]),
                     missing = y_[pinned_[k]] - y_[first] - dot(basis[k], target);
        for (Index l = 1; l < k; ++l) {
          parts[k][l] = dot(basis[k], basis[l]) / squares[l];
          for (Index j = 0; j < d_; ++j) basis[k][j] -= parts[k][l] * basis[l][j];
        }
        squares[k] = dot(basis[k], basis[k]);
        if (!(squares[k] > 1e-14 * whole)) return false;
        multipliers_[k] = missing / squares[k];
        for (Index j = 0; j < d_; ++j) target[j] += multipliers_[k] * basis[k][j];
      }
      multipliers_[0] = -c_ * imbalance_;
      for (Index k = pinned_count_ - 1; k > 0; --k) {
        for (Index l = 1; l < k; ++l) multipliers_[l] -= multipliers_[k] * parts[k][l];
        multipliers_[0] -= multipliers_[k];
      }
      bias_change = y_[first] - bias_;
      for (Index j = 0; j < d_; ++j) bias_change -= target[j] * x_(first, j);
    }
    for (Index j = 0; j < d_; ++j) direction[j] = target[j] - w_[j];
    return true;
  }

  /// Returns whether it reached the piece's minimum.
  bool advance(const Short& direction, double bias_change, bool linear) {
    rates_for(direction, bias_change);
    const double curvature = dot(direction, direction);
    const double *speeds = rates().data(), *sides = side().data(), *weights = weight().data();
    const Index count = find_crossings(linear ? 1e100 : 1);
    const bool reached = count == 0 && !linear;

    double slope = linear ? -c_ * std::abs(imbalance_) : -curvature, length = linear ? 0 : 1;
    // The stop is found by partitioning, as a median is.
    for (std::span left = std::span(crossings_).first(count); !left.empty();) {
      std::swap(left[left.size() / 2], left.back());
      const auto [distance, trial] = left.back();
      std::size_t nearer = 0;
      double added = 0;
      for (std::size_t k = 0; k + 1 < left.size(); ++k) {
        const auto entry = left[k];
        const bool is_nearer = entry.first < distance;
        left[k] = left[nearer];
        left[nearer] = entry;
        added += static_cast<double>(is_nearer) * weights[entry.second] * std::abs(speeds[entry.second]);
        nearer += static_cast<std::size_t>(is_nearer);
      }
      const auto rises = [&](double at_slope) { return at_slope + curvature * distance >= -1e-12 * c_; };
      if (nearer > 0 && rises(slope + c_ * added)) {
        left = left.first(nearer);
        continue;
      }
      for (const auto& crossed : left.first(nearer)) move_trial(crossed.second, -sides[crossed.second]);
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
    for (Index j = 0; j < d_; ++j) w_[j] += length * direction[j];
    bias_ += length * bias_change;
    double* slacks = slack().data();
    for (Index i = 0; i < n_; ++i) slacks[i] -= length * speeds[i];
    return reached;
  }

  bool release_worst() {
    Index worst = -1;
    double excess = 1e-10 * c_;
    for (Index k = 0; k < pinned_count_; ++k) {
      const double alpha = multipliers_[k] * y_[pinned_[k]];
      const double outside = std::max(-alpha, alpha - c_ * weight()[pinned_[k]]);
      if (outside <= excess) continue;
      excess = outside;
      worst = k;
    }
    if (worst < 0) return false;
    move_trial(pinned_[worst], multipliers_[worst] * y_[pinned_[worst]] > 0 ? 1 : -1);
    pinned_[worst] = pinned_[--pinned_count_];
    return true;
  }

  Vector coefficients() {
    Vector beta = (side().array() + 1) * y_.array() * weight().array() * (c_ / 2);
    for (Index k = 0; k < pinned_count_; ++k)
      beta[pinned_[k]] =
          y_[pinned_[k]] * std::clamp(multipliers_[k] * y_[pinned_[k]], 0.0, c_ * weight()[pinned_[k]]);
    return beta;
  }

  const Matrix& x_;
  const Vector& y_;
  double c_, bias_ = 0;
  Index n_, d_, pinned_count_ = 0;
  /// Over the trials inside the margin: the weighted sum of their signs, and c times that of their signed
  /// features.
  double imbalance_ = 0;
  Short pull_{}, w_{}, multipliers_{};
  std::array<Index, kMostActiveSetFeatures + 1> pinned_{};
  Matrix columns_;
  std::vector<std::pair<double, Index>> crossings_;
};

}  // namespace

EEGSWEEP_WIDE_LOOPS std::optional<Vector> solve_svm_by_active_set(const Matrix& features, const Vector& signs,
                                                                  double c, SignWeights weights) {
  if (features.cols() > kMostActiveSetFeatures || features.cols() == 0) return std::nullopt;
  return SvmActiveSet(features, signs, c, weights).finish();
}

}  // namespace eegsweep::host
