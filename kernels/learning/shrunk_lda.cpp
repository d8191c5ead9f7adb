#include "kernels/learning/shrunk_lda.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/numerics.hpp"

namespace eegsweep::learning {
namespace {

/// diag(diagonal) + factorᵀ factor.
struct ShrunkCovariance {
  Vector diagonal;
  Matrix factor;
};

/// The classes' covariances, each shrunk by Ledoit and Wolf's rule on its own standardised features,
/// and weighted by its share of the trials.
ShrunkCovariance shrunk_within_class(const Matrix& features, std::span<const int> labels, int classes) {
  const Index d = features.cols();
  ShrunkCovariance within{Vector::Zero(d), Matrix(features.rows(), d)};
  for (int c = 0; c < classes; ++c) {
    std::vector<Index> rows;
    for (Index k = 0; k < features.rows(); ++k) {
      if (labels[k] == c) rows.push_back(k);
    }
    const Matrix own = features(rows, Eigen::all), standard = Standardizer(own)(own);
    const Matrix centred = own.rowwise() - own.colwise().mean();
    const Index n = own.rows();
    const double trace = standard.squaredNorm() / n;
    const double squares =
        gram_of_rows(n < d ? standard : Matrix(standard.transpose())).squaredNorm() / (n * n);
    const kernels::Shrinkage rule{kernels::Shrinkage::Rule::ledoit_wolf, 0, n};
    const double weight = rule.weight(d, trace, squares, standard.rowwise().squaredNorm().cwiseAbs2().mean());
    within.diagonal += weight * trace / d * centred.colwise().squaredNorm().transpose() / features.rows();
    within.factor(rows, Eigen::all) = std::sqrt((1 - weight) / features.rows()) * centred;
  }
  // Classes of one or two trials get no shrinkage, and the sum must still have an inverse.
  within.diagonal = within.diagonal.cwiseMax(1e-10 * features.cwiseAbs2().mean() + 1e-300);
  return within;
}

/// The inverse of that covariance times `columns`; nothing if it has none.
std::optional<Matrix> solve_shrunk(const ShrunkCovariance& within, const Matrix& columns) {
  const Vector scale = within.diagonal.cwiseSqrt().cwiseInverse();
  const Matrix contrasts = scale.asDiagonal() * columns;
  const Matrix z = within.factor * scale.asDiagonal();

  // (I + Zᵀ Z)⁻¹, by Woodbury's identity if there are more features than trials.
  const bool wide = z.cols() > z.rows();
  Matrix system = gram_of_rows(wide ? z : Matrix(z.transpose()));
  system.diagonal().array() += 1;
  const auto lower = cholesky(system);
  if (!lower) return std::nullopt;
  const Matrix solved = wide ? Matrix(contrasts - inner_products_of_columns(
                                                      z, solve_with_cholesky(*lower, product(z, contrasts))))
                             : solve_with_cholesky(*lower, contrasts);
  return scale.asDiagonal() * solved;
}

}  // namespace

std::optional<LinearModel> fit_shrunk_lda(const Matrix& features, std::span<const int> labels, int classes) {
  const RowVector centre = features.colwise().mean();
  const Matrix offsets = (class_means(features, labels, classes).rowwise() - centre).transpose();
  const std::optional<Matrix> weights = solve_shrunk(shrunk_within_class(features, labels, classes), offsets);
  if (!weights) return std::nullopt;
  const RowVector log_priors = class_priors(labels, classes).array().log();
  return LinearModel{
      *weights, log_priors - product(centre, *weights) - weights->cwiseProduct(offsets).colwise().sum() / 2};
}

Matrix shrunk_lda_axes(const Matrix& features, std::span<const int> labels, int classes) {
  const Matrix means = class_means(features, labels, classes);
  const std::optional<Matrix> solved =
      solve_shrunk(shrunk_within_class(features, labels, classes),
                   (means.bottomRows(classes - 1).rowwise() - means.row(0)).transpose());
  if (!solved) return Matrix::Zero(features.cols(), 0);
  const Matrix& directions = *solved;
  const Eigenpairs pairs =
      eigenpairs_above(inner_products_of_columns(directions, directions), 1e-14 * directions.squaredNorm());
  return product(directions, pairs.vectors * pairs.values.cwiseSqrt().cwiseInverse().asDiagonal());
}

}  // namespace eegsweep::learning
