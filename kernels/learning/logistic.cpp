#include "kernels/learning/logistic.hpp"

#include <utility>

#include "kernels/dense.hpp"

namespace eegsweep::learning {
namespace {

/// Approximates the inverse Hessian, which conjugate gradients then only need to correct.
class Preconditioner {
 public:
  /// The design's columns are centred, but for the last, which is all ones.
  Preconditioner(const Matrix& design, const Vector& penalty)
      : inverse_diagonal_(
            (design.colwise().squaredNorm().transpose() * kUsualCurvature + penalty).cwiseInverse()) {
    // With few features, the diagonal needs fewer products than the whole matrix costs.
    constexpr Index kFewestFeatures = 32;
    const Index features = design.cols() - 1, trials = design.rows();
    if (features < kFewestFeatures || trials < 2 * features) return;
    // Single precision is enough for an approximation, and twice as quick.
    const Eigen::MatrixXf rounded = design.leftCols(features).cast<float>();
    Eigen::MatrixXf products(features, features);
    kernels::multiply_on_cpu(kernels::DenseProduct<float>{features,
                                                          features,
                                                          trials,
                                                          {rounded.data(), trials, 1},
                                                          {rounded.data(), 1, trials},
                                                          products.data(),
                                                          true});
    Matrix hessian = products.cast<double>() * kUsualCurvature;
    hessian.diagonal() += 1e-5 * hessian.diagonal() + penalty.head(features);
    if (hessian.allFinite()) factor_ = cholesky(hessian);
  }

  Matrix operator()(const Matrix& residual) const {
    Matrix scaled = inverse_diagonal_.asDiagonal() * residual;
    if (factor_)
      scaled.topRows(factor_->rows()) = solve_with_cholesky(*factor_, residual.topRows(factor_->rows()));
    return scaled;
  }

 private:
  /// Half the most that p (1 - p) can be.
  static constexpr double kUsualCurvature = 0.125;

  Vector inverse_diagonal_;
  std::optional<Matrix> factor_;
};

Matrix with_ones(const Matrix& features) {
  Matrix design(features.rows(), features.cols() + 1);
  design << features, Vector::Ones(features.rows());
  return design;
}

/// For each column of that design.
Vector penalties(Index features, double c) {
  Vector penalty = Vector::Constant(features + 1, 1 / c);
  penalty[features] = 0;
  return penalty;
}

/// Newton's method with conjugate gradients (Nocedal & Wright 2006). The design's last column is the
/// intercept's, all ones.
class NewtonSolver {
 public:
  NewtonSolver(const Matrix& features, const WeightedLabels& targets, double c)
      : design_(with_ones(features)),
        targets_(targets),
        penalty_(penalties(features.cols(), c)),
        preconditioner_(design_, penalty_) {}

  std::optional<Matrix> solve(Index outputs) const {
    Matrix weights = Matrix::Zero(design_.cols(), outputs);
    LogLoss loss(product(design_, weights), targets_);
    for (int iteration = 0; iteration < 200; ++iteration) {
      const Matrix gradient =
          inner_products_of_columns(design_, loss.gradient()) + penalty_.asDiagonal() * weights;
      const Matrix step = newton_step(loss, gradient);
      const double decrement = -gradient.cwiseProduct(step).sum();
      const double before = objective(loss, weights);
      if (decrement <= 1e-12 * before) return weights + step;
      for (double length = 1;; length /= 2) {
        const Matrix moved = weights + length * step;
        loss = LogLoss(product(design_, moved), targets_);
        if (length < 1e-12) return std::nullopt;
        if (objective(loss, moved) > before - 1e-4 * length * decrement) continue;
        weights = moved;
        break;
      }
    }
    return std::nullopt;
  }

 private:
  double objective(const LogLoss& loss, const Matrix& weights) const {
    return loss.value() + penalty_.dot(weights.rowwise().squaredNorm()) / 2;
  }

  Matrix newton_step(const LogLoss& loss, const Matrix& gradient) const {
    Matrix step = Matrix::Zero(gradient.rows(), gradient.cols());
    Matrix residual = -gradient;
    Matrix direction = preconditioner_(residual);
    double size = residual.cwiseProduct(direction).sum();
    const double goal = 1e-6 * size;
    for (Index round = 0; round < 4 * gradient.size() && size > goal; ++round) {
      const Matrix curved =
          inner_products_of_columns(design_, loss.hessian_times(product(design_, direction))) +
          penalty_.asDiagonal() * direction;
      const double curvature = direction.cwiseProduct(curved).sum();
      if (!(curvature > 0)) break;
      step += size / curvature * direction;
      residual -= size / curvature * curved;
      const Matrix scaled = preconditioner_(residual);
      const double previous = std::exchange(size, residual.cwiseProduct(scaled).sum());
      direction = scaled + size / previous * direction;
    }
    return step;
  }

  Matrix design_;
  const WeightedLabels& targets_;
  Vector penalty_;
  Preconditioner preconditioner_;
};

}  // namespace

LogLoss::LogLoss(const Matrix& scores, const WeightedLabels& targets) : trial_weights_(scores.rows()) {
  // A single output is the second class's score against a first whose score is zero.
  const Index implied = scores.cols() == 1 ? 1 : 0;
  Matrix all = Matrix::Zero(scores.rows(), scores.cols() + implied);
  all.rightCols(scores.cols()) = scores;
  const Matrix logs = log_softmax(all);
  gradient_ = probabilities_ = logs.rightCols(scores.cols()).array().exp();
  for (Index k = 0; k < scores.rows(); ++k) {
    const int label = targets.labels[k];
    trial_weights_[k] = targets.weights[label];
    value_ -= trial_weights_[k] * logs(k, label);
    if (label >= implied) gradient_(k, label - implied) -= 1;
  }
  gradient_.array().colwise() *= trial_weights_.array();
}

Matrix LogLoss::hessian_times(const Matrix& change) const {
  const Vector expected = probabilities_.cwiseProduct(change).rowwise().sum();
  return trial_weights_.asDiagonal() * probabilities_.cwiseProduct(change.colwise() - expected);
}

std::optional<LinearModel> fit_logistic(const Matrix& features, const WeightedLabels& targets, double c,
                                        TrialProducts* shared) {
  const int outputs = kernels::decision_width(static_cast<int>(targets.weights.size()));
  if (features.cols() <= features.rows()) {
    const RowVector mean = features.colwise().mean();
    const auto solved = NewtonSolver(features.rowwise() - mean, targets, c).solve(outputs);
    if (!solved) return std::nullopt;
    const Matrix weights = solved->topRows(features.cols());
    return LinearModel{weights, solved->bottomRows(1) - product(mean, weights)};
  }

  // The weights lie in the span of the trials, so with many features the trials' principal axes serve.
  TrialProducts own(table_of(features));
  TrialProducts& products = shared != nullptr ? *shared : own;
  const Eigenpairs& axes = products.axes();
  const Vector lengths = axes.values.cwiseSqrt();
  const auto solved = NewtonSolver(axes.vectors * lengths.asDiagonal(), targets, c).solve(outputs);
  if (!solved) return std::nullopt;
  return products.model_of(
      product(axes.vectors, lengths.cwiseInverse().asDiagonal() * solved->topRows(lengths.size())),
      solved->bottomRows(1));
}

}  // namespace eegsweep::learning
