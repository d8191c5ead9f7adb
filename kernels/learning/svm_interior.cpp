// The predictor-corrector interior-point method (Mehrotra 1992), with each step reduced to the weights
// (Ferris & Munson 2002). With margins m = y (w·x + b), it solves
//
//   w = Σ α y x,   Σ α y = 0,   m + loss - slack = 1,   α + room = cost,   α slack = room loss = μ → 0.

#include "kernels/learning/svm_interior.hpp"

#include <algorithm>

namespace eegsweep::learning {
namespace {

class InteriorPoint {
 public:
  InteriorPoint(const Matrix& features, const Vector& signs, const Vector& costs)
      : design_(features.rows(), features.cols() + 1),
        weights_(Vector::Zero(design_.cols())),
        alpha_(costs / 2),
        room_(alpha_),
        slack_(Array::Ones(costs.size())),
        loss_(2 * slack_) {
    design_.leftCols(features.cols()) = signs.asDiagonal() * features;
    design_.rightCols(1) = signs;
    damping_ = 1e-11 * design_.squaredNorm() / static_cast<double>(design_.rows());
  }

  Vector solve() {
    constexpr int kMostSteps = 80;
    constexpr double kCloseEnough = 1e-7;
    double infeasibility = 1;
    for (int step = 0; step < kMostSteps; ++step) {
      // At the optimum the objective is between a half of Σ α and all of it.
      const double gap = (alpha_ * slack_ + room_ * loss_).sum();
      if (gap <= kCloseEnough * alpha_.sum() && infeasibility <= kCloseEnough) break;
      const double length = take_step(gap);
      if (!(length > 0)) break;
      infeasibility *= 1 - length;
    }

    // Of two numbers whose product vanishes, the smaller is the one that is zero.
    const Array costs = alpha_ + room_;
    const double largest = alpha_.maxCoeff();
    return (alpha_ < largest * slack_).select(0, (room_ < largest * loss_).select(costs, alpha_));
  }

 private:
  using Array = Eigen::ArrayXd;

  struct Direction {
    Vector weights;
    Array alpha;
    Array slack;
    Array loss;
    /// How much of it keeps every variable positive.
    double reach;
  };

  /// Toward α slack = α `slack_aim` and room loss = room `loss_aim`.
  Direction direction(const Matrix& factor, const Array& slack_aim, const Array& loss_aim) const {
    const Array residual = shortfall_ + slack_aim - loss_aim;
    Vector right_side = inner_products_of_columns(design_, (alpha_ + yield_ * residual).matrix());
    right_side.head(weights_.size() - 1) -= weights_.head(weights_.size() - 1);

    Direction found;
    found.weights = solve_with_cholesky(factor, right_side);
    found.alpha = yield_ * (residual - product(design_, found.weights).array());
    const Array of_alpha = found.alpha / alpha_;
    const Array of_room = -found.alpha / room_;
    found.slack = slack_aim - slack_ * (1 + of_alpha);
    found.loss = loss_aim - loss_ * (1 + of_room);

    const double steepest =
        -of_alpha.min(of_room).min(found.slack / slack_).min(found.loss / loss_).minCoeff();
    found.reach = steepest > 0 ? 1 / steepest : HUGE_VAL;
    return found;
  }

  /// Returns the share of Mehrotra's corrector step that it took, which is zero if there is none.
  double take_step(double gap) {
    shortfall_ = 1 - product(design_, weights_).array();
    yield_ = alpha_ * room_ / (loss_ * alpha_ + slack_ * room_ + damping_ * alpha_ * room_);
    const Matrix weighted = yield_.sqrt().matrix().asDiagonal() * design_;
    Matrix system = inner_products_of_columns(weighted, weighted);
    system.diagonal().head(weights_.size() - 1).array() += 1;
    const std::optional<Matrix> factor = cholesky(system);
    if (!factor) return 0;

    const Array zeros = Array::Zero(alpha_.size());
    const Direction predictor = direction(*factor, zeros, zeros);
    const double reach = std::min(1.0, predictor.reach);
    // A short predictor says little of the curvature.
    const Array change = reach * predictor.alpha;
    const double share = ((alpha_ + change) * (slack_ + reach * predictor.slack) +
                          (room_ - change) * (loss_ + reach * predictor.loss))
                             .sum() /
                         gap;
    const double target = share * share * share * gap / static_cast<double>(2 * alpha_.size());

    const Direction corrector = direction(*factor, (target - change * predictor.slack) / alpha_,
                                          (target + change * predictor.loss) / room_);
    if (!corrector.weights.allFinite()) return 0;
    const double length = std::min(1.0, 0.99 * corrector.reach);
    weights_ += length * corrector.weights;
    alpha_ += length * corrector.alpha;
    room_ -= length * corrector.alpha;
    slack_ += length * corrector.slack;
    loss_ += length * corrector.loss;
    return length;
  }

  /// Each trial's centred features and a one, times its sign.
  Matrix design_;
  /// The bias comes last.
  Vector weights_;
  Array alpha_;
  Array room_;
  Array slack_;
  Array loss_;
  /// One less the margin, and how far α yields to it.
  Array shortfall_;
  Array yield_;
  /// It bounds the system's condition, and only slows the last steps a little.
  double damping_;
};

}  // namespace

Vector multipliers_near_optimum(const Matrix& features, const Vector& signs, const Vector& costs) {
  return InteriorPoint(features, signs, costs).solve();
}

}  // namespace eegsweep::learning
