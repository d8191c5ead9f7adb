#include "kernels/learning/lda.hpp"

namespace eegsweep::learning {
namespace {

/// (Zᵀ Z)⁺ B, where the rows of each class sum to zero.
Matrix solve_within_rank(const Matrix& z, const Matrix& b, std::span<const int> labels) {
  if (z.cols() > z.rows()) {
    // As a rule the classes' indicators span the whole null space of Z Zᵀ, and Zᵀ takes them to zero. With
    // them added, a Cholesky factor serves for the eigenpairs.
    const Matrix gram = gram_of_rows(z);
    Matrix filled = gram;
    for (Index j = 0; j < gram.cols(); ++j) {
      for (Index i = 0; i < gram.rows(); ++i) filled(i, j) += labels[i] == labels[j] ? 1 : 0;
    }
    constexpr double kWellConditioned = 1e-4;
    if (eigenvalues_exceed(filled, kWellConditioned)) {
      const Matrix lower = cholesky(filled).value();
      return inner_products_of_columns(z,
                                       solve_with_cholesky(lower, solve_with_cholesky(lower, product(z, b))));
    }

    const Eigenpairs pairs = eigenpairs_above(gram, kernels::kLeastLdaVariance);
    const Matrix along = pairs.values.array().pow(-2).matrix().asDiagonal() *
                         inner_products_of_columns(pairs.vectors, product(z, b));
    return inner_products_of_columns(z, product(pairs.vectors, along));
  }
  const Matrix correlation = inner_products_of_columns(z, z);
  if (eigenvalues_exceed(correlation, kernels::kLeastLdaVariance))
    return solve_with_cholesky(*cholesky(correlation), b);
  const Eigenpairs pairs = eigenpairs_above(correlation, kernels::kLeastLdaVariance);
  return product(pairs.vectors,
                 pairs.values.cwiseInverse().asDiagonal() * inner_products_of_columns(pairs.vectors, b));
}

}  // namespace

LinearModel fit_lda(const Matrix& features, std::span<const int> labels, int classes) {
  const Vector priors = class_priors(labels, classes);
  const Matrix means = class_means(features, labels, classes);
  const Vector centre = inner_products_of_columns(means, priors);
  const double root_count = std::sqrt(features.rows());
  Matrix within(features.rows(), features.cols());
  Vector inverse_deviation(features.cols());
  for (Index j = 0; j < features.cols(); ++j) {
    const double *column = &features(0, j), *own_means = &means(0, j);
    double* centred = &within(0, j);
    for (std::size_t k = 0; k < labels.size(); ++k) centred[k] = column[k] - own_means[labels[k]];
    const double deviation = within.col(j).norm() / root_count;
    inverse_deviation[j] = deviation > kernels::kConstantColumn * std::abs(centre[j]) ? 1 / deviation : 0;
    within.col(j) *= inverse_deviation[j] / root_count;
  }
  const Matrix offsets = means.transpose().colwise() - centre;
  LinearModel model;
  model.weights = inverse_deviation.asDiagonal() *
                  solve_within_rank(within, inverse_deviation.asDiagonal() * offsets, labels);
  model.bias.resize(classes);
  for (int c = 0; c < classes; ++c)
    model.bias[c] = std::log(priors[c]) - model.weights.col(c).dot(centre + offsets.col(c) / 2);
  return model;
}

LinearModel against_first_class(const LinearModel& model) {
  const Index classes = model.bias.size();
  return {model.weights.rightCols(classes - 1).colwise() - model.weights.col(0),
          model.bias.tail(classes - 1).array() - model.bias[0]};
}

}  // namespace eegsweep::learning
