#include "kernels/learning/elastic_net.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "kernels/learning/logistic.hpp"

namespace eegsweep::learning {
namespace {

/// The largest eigenvalue of Xᵀ X by power iteration, with a margin for stopping early.
double squared_norm_bound(const Matrix& design) {
  Matrix direction = design.colwise().norm().transpose();
  double value = 0;
  for (int round = 0; round < 20; ++round) {
    direction = inner_products_of_columns(design, product(design, direction.normalized()));
    value = direction.norm();
  }
  return 1.1 * value;
}

/// FISTA (Beck & Teboulle 2009), restarted whenever its momentum points uphill (O'Donoghue & Candès
/// 2015). The first row of `weights` is the intercept.
bool descend_proximally(const Matrix& design, const WeightedLabels& targets, double l1, double l2,
                        double tolerance, Matrix& weights) {
  const double curvature =
      targets.weights.maxCoeff() * squared_norm_bound(design) / (weights.cols() == 1 ? 4 : 2);
  Matrix ahead = weights;
  double momentum = 1;
  for (int iteration = 0; iteration < 200'000; ++iteration) {
    Matrix next =
        ahead -
        inner_products_of_columns(design, LogLoss(product(design, ahead), targets).gradient()) / curvature;
    auto penalised = next.bottomRows(next.rows() - 1).array();
    penalised = penalised.sign() * (penalised.abs() - l1 / curvature).max(0.0) / (1 + l2 / curvature);
    const Matrix stride = next - weights, correction = next - ahead;
    weights = next;
    if (curvature * correction.cwiseAbs().maxCoeff() <= tolerance) return true;
    if (correction.cwiseProduct(stride).sum() < 0) momentum = 1;
    const double previous = std::exchange(momentum, (1 + std::sqrt(1 + 4 * momentum * momentum)) / 2);
    ahead = weights + (previous - 1) / momentum * stride;
  }
  return false;
}

}  // namespace

std::optional<LinearModel> fit_elastic_net(const Matrix& features, const WeightedLabels& targets, double c,
                                           double l1_ratio) {
  const auto classes = static_cast<int>(targets.weights.size());
  const RowVector mean = features.colwise().mean();
  Matrix design(features.rows(), features.cols() + 1);
  design.rightCols(features.cols()) = features.rowwise() - mean;
  // An intercept column of the features' scale keeps the problem well conditioned.
  const double length = design.rightCols(features.cols()).colwise().norm().maxCoeff();
  const double unit = length > 0 ? length / std::sqrt(features.rows()) : 1;
  design.col(0).setConstant(unit);
  const double l1 = l1_ratio / c, tolerance = 1e-8 * unit * features.rows();

  // Most weights stay zero, so only those that break the optimality conditions join the problem.
  Matrix weights = Matrix::Zero(design.cols(), kernels::decision_width(classes));
  std::vector<Index> working{0};
  while (true) {
    Matrix part = weights(working, Eigen::all);
    if (!descend_proximally(design(Eigen::all, working), targets, l1, (1 - l1_ratio) / c, tolerance, part))
      return std::nullopt;
    weights(working, Eigen::all) = part;
    const LogLoss loss(product(design, weights), targets);
    Vector pull = inner_products_of_columns(design, loss.gradient()).cwiseAbs().rowwise().maxCoeff();
    pull(working).setZero();
    const std::size_t before = working.size();
    for (Index strongest = 0;
         working.size() < 2 * before + 100 && pull.maxCoeff(&strongest) > l1 + tolerance;) {
      working.push_back(strongest);
      pull[strongest] = 0;
    }
    if (working.size() == before) break;
  }
  LinearModel model{weights.bottomRows(features.cols()), unit * weights.topRows(1)};
  model.bias -= product(mean, model.weights);
  return model;
}

}  // namespace eegsweep::learning
