#include "host/learning/local_covariance.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "kernels/learning/lasso.hpp"

namespace eegsweep::host {
namespace {

/// `weights_of(lag, steps)` weighs the differences between each sample and the one `lag` before it.
Matrix graph_covariance(const Matrix& x, Index reach,
                        const std::function<RowVector(Index, const Matrix&)>& weights_of) {
  // The samples times the graph's Laplacian.
  Matrix pulled = Matrix::Zero(x.rows(), x.cols());
  double total = 1e-300;
  for (Index lag = 1; lag <= std::min(reach, x.cols() - 1); ++lag) {
    Matrix steps = x.rightCols(x.cols() - lag) - x.leftCols(x.cols() - lag);
    const RowVector weights = weights_of(lag, steps);
    steps = steps * weights.asDiagonal();
    pulled.rightCols(steps.cols()) += steps;
    pulled.leftCols(steps.cols()) -= steps;
    total += weights.sum();
  }
  const Matrix sum = inner_products_of_rows(pulled, x);
  return (sum + sum.transpose()) / (4 * total);
}

}  // namespace

Matrix local_covariance(const RowMatrix& signals, Index reach, double width) {
  const Matrix x = signals.colwise() - signals.rowwise().mean();
  const Eigen::ArrayXd squares = x.colwise().squaredNorm();
  const double sigma = std::max(1e-300, width * std::sqrt((squares - squares.mean()).square().mean()));
  return graph_covariance(x, reach, [&](Index /*lag*/, const Matrix& steps) -> RowVector {
    return (steps.colwise().squaredNorm().array() / -sigma).exp();
  });
}

SampleGraph::SampleGraph(const RowMatrix& signals, Index reach, double share)
    : samples_(signals.colwise() - signals.rowwise().mean()),
      reach_(std::min(reach, signals.cols() - 1)),
      weights_(Matrix::Zero(2 * reach_ + 1, signals.cols())) {
  std::vector<Index> others;
  for (Index t = 0; t < samples_.cols(); ++t) {
    others.clear();
    for (Index u = std::max<Index>(0, t - reach_); u <= std::min(samples_.cols() - 1, t + reach_); ++u) {
      if (u != t) others.push_back(u);
    }
    const Matrix neighbours = samples_(Eigen::all, others);
    const double lambda = share *
                          inner_products_of_columns(neighbours, samples_.col(t)).cwiseAbs().maxCoeff() /
                          samples_.rows();
    if (!(lambda > 0)) continue;
    const Matrix fit = lasso_path(neighbours, samples_.col(t), {&lambda, 1});
    for (Index k = 0; k < fit.size(); ++k) weights_(reach_ + others[k] - t, t) = fit(k);
  }
}

Matrix SampleGraph::covariance() const {
  return graph_covariance(samples_, reach_, [&](Index lag, const Matrix& steps) -> RowVector {
    return (weights_.row(reach_ + lag).head(steps.cols()).cwiseAbs() +
            weights_.row(reach_ - lag).tail(steps.cols()).cwiseAbs()) /
           2;
  });
}

Matrix SampleGraph::residual_covariance() const {
  Matrix residuals = samples_;
  for (Index t = 0; t < samples_.cols(); ++t) {
    for (Index row = 0; row < weights_.rows(); ++row) {
      if (weights_(row, t) != 0) residuals.col(t) -= weights_(row, t) * samples_.col(t + row - reach_);
    }
  }
  return gram_of_rows(residuals) / residuals.cols();
}

}  // namespace eegsweep::host
