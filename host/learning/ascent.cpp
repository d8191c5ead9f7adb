#include "host/learning/ascent.hpp"

#include <algorithm>
#include <deque>
#include <optional>
#include <vector>

namespace eegsweep::host {
namespace {

double inner(const Matrix& a, const Matrix& b) { return a.cwiseProduct(b).sum(); }

/// The points on which a climb stays.
struct Surface {
  /// The part of a direction that runs along the surface at a point.
  std::function<Matrix(const Matrix& point, const Matrix& direction)> tangent;
  /// Takes a point near the surface onto it.
  std::function<Matrix(const Matrix&)> retract;
};

/// What the latest steps tell of the objective's curvature (Liu & Nocedal 1989).
class Curvature {
 public:
  explicit Curvature(double first_length) : length_(first_length) {}

  Matrix direction_for(Matrix gradient) const {
    std::vector<double> shares(steps_.size());
    for (std::size_t k = steps_.size(); k-- > 0;) {
      shares[k] = inner(steps_[k].move, gradient) / steps_[k].bend;
      gradient -= shares[k] * steps_[k].fall;
    }
    gradient *= length_;
    for (std::size_t k = 0; k < steps_.size(); ++k)
      gradient += (shares[k] - inner(steps_[k].fall, gradient) / steps_[k].bend) * steps_[k].move;
    return gradient;
  }

  /// Over `move`, the gradient fell by `fall`.
  void learn(Matrix move, Matrix fall) {
    constexpr std::size_t kMemory = 20;
    const double bend = inner(move, fall);
    if (!(bend > 1e-10 * move.norm() * fall.norm())) {
      // The objective curves upward here, so longer steps gain more.
      length_ *= 2;
      return;
    }
    length_ = bend / fall.squaredNorm();
    if (steps_.size() == kMemory) steps_.pop_front();
    steps_.push_back({std::move(move), std::move(fall), bend});
  }

 private:
  struct Step {
    Matrix move, fall;
    double bend;
  };

  std::deque<Step> steps_;
  double length_;
};

Ascent climb(const Objective& objective, const Surface& surface, Matrix point, int max_steps) {
  constexpr int kMostHalvings = 40;
  // Short steps keep the climb on the hill where it starts.
  constexpr double kFirstStep = 0.1, kLongestStep = 0.5, kLeastShareOfSlope = 0.1;
  const auto slope_at = [&](const Matrix& place) {
    Slope slope = objective(place);
    slope.gradient = surface.tangent(place, slope.gradient);
    return slope;
  };
  Slope here = slope_at(point);
  Curvature curvature(kFirstStep / here.gradient.norm());
  for (int step = 0;; ++step) {
    if (!std::isfinite(here.value) || !here.gradient.allFinite()) return {point, Status::not_finite};
    if (here.gradient.norm() <= kFlatGradient * here.scale) return {point};
    if (step == max_steps) return {point, Status::not_converged};

    Matrix move = surface.tangent(point, curvature.direction_for(here.gradient));
    move *= std::min(1.0, kLongestStep / move.norm());
    Matrix next = surface.retract(point + move);
    Slope there = slope_at(next);
    for (int halvings = 0; !(there.value > here.value + kLeastShareOfSlope * inner(move, here.gradient));
         ++halvings) {
      if (halvings == kMostHalvings) return {point};
      move /= 2;
      next = surface.retract(point + move);
      there = slope_at(next);
    }
    if (there.value - here.value < kLeastGain * here.scale) return {next};
    curvature.learn(surface.tangent(next, move), surface.tangent(next, here.gradient) - there.gradient);
    point = std::move(next);
    here = std::move(there);
  }
}

Matrix without_part_along(const Matrix& basis, const Matrix& rows) {
  return basis.rows() == 0 ? rows : Matrix(rows - product(inner_products_of_rows(rows, basis), basis));
}

}  // namespace

Matrix orthonormal_rows(const Matrix& rows) {
  const auto lower = cholesky(gram_of_rows(rows));
  return lower ? solve_lower(*lower, rows) : Matrix(rows * NAN);
}

Ascent ascend(const Objective& objective, const Matrix& start, int max_steps, const Matrix& fixed) {
  const Surface stiefel{
      [&](const Matrix& rows, const Matrix& direction) -> Matrix {
        const Matrix free = without_part_along(fixed, direction), along = inner_products_of_rows(free, rows);
        return free - product((along + along.transpose()) / 2, rows);
      },
      [&](const Matrix& rows) { return orthonormal_rows(without_part_along(fixed, rows)); }};
  return climb(objective, stiefel, stiefel.retract(start), max_steps);
}

Ascent ascend_freely(const Objective& objective, const Matrix& start, int max_steps) {
  const Surface flat{[](const Matrix& /*point*/, const Matrix& direction) { return direction; },
                     [](const Matrix& point) { return point; }};
  return climb(objective, flat, start, max_steps);
}

}  // namespace eegsweep::host
