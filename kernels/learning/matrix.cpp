#include "kernels/learning/matrix.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include "kernels/dense.hpp"

namespace eegsweep::learning {
namespace {

using Strided = kernels::Strided<double>;

Strided as_it_is(const Matrix& matrix) { return {matrix.data(), 1, matrix.rows()}; }
Strided as_transposed(const Matrix& matrix) { return {matrix.data(), matrix.rows(), 1}; }

/// A B, given Aᵀ and Bᵀ: its columns are the rows of Bᵀ Aᵀ.
Matrix multiplied(Index rows, Index cols, Index depth, Strided a_transposed, Strided b_transposed,
                  bool is_symmetric = false) {
  if (depth == 0) return Matrix::Zero(rows, cols);
  Matrix result(rows, cols);
  kernels::multiply_on_cpu(kernels::DenseProduct<double>{cols, rows, depth, b_transposed, a_transposed,
                                                         result.data(), is_symmetric});
  return result;
}

}  // namespace

Matrix matrix_of(kernels::Table table) {
  Matrix matrix(table.rows, table.cols);
  for (Index j = 0; j < table.cols; ++j) std::copy_n(table.col(j), table.rows, matrix.col(j).data());
  return matrix;
}

void copy_into(const Matrix& source, kernels::WritableTable target) {
  for (Index j = 0; j < target.cols; ++j) std::copy_n(source.col(j).data(), target.rows, target.col(j));
}

Matrix product(const Matrix& a, const Matrix& b) {
  return multiplied(a.rows(), b.cols(), a.cols(), as_transposed(a), as_transposed(b));
}

Matrix inner_products_of_columns(const Matrix& a, const Matrix& b) {
  return multiplied(a.cols(), b.cols(), a.rows(), as_it_is(a), as_transposed(b), &a == &b);
}

Matrix inner_products_of_rows(const Matrix& a, const Matrix& b) {
  return multiplied(a.rows(), b.rows(), a.cols(), as_transposed(a), as_it_is(b), &a == &b);
}

Matrix gram_of_rows(const Matrix& a) { return inner_products_of_rows(a, a); }

Eigenpairs eigenpairs_above(const Matrix& symmetric, double threshold) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  const Index kept = (solver.eigenvalues().array() > threshold).count();
  return {solver.eigenvalues().tail(kept), solver.eigenvectors().rightCols(kept)};
}

std::optional<Matrix> cholesky(const Matrix& symmetric) {
  const Eigen::LLT<Matrix> factor(symmetric);
  if (factor.info() != Eigen::Success) return std::nullopt;
  return Matrix(factor.matrixL());
}

Matrix solve_lower(const Matrix& lower, const Matrix& b) {
  return lower.triangularView<Eigen::Lower>().solve(b);
}

Matrix solve_with_cholesky(const Matrix& lower, const Matrix& b) {
  if (b.cols() <= 2) {
    // Blocked solvers cost more to set up than so few columns take.
    Matrix x = b;
    const Index n = lower.rows();
    for (Index c = 0; c < x.cols(); ++c) {
      for (Index j = 0; j < n; ++j)
        x.col(c).tail(n - j - 1) -= (x(j, c) /= lower(j, j)) * lower.col(j).tail(n - j - 1);
      for (Index j = n - 1; j >= 0; --j)
        x(j, c) = (x(j, c) - lower.col(j).tail(n - j - 1).dot(x.col(c).tail(n - j - 1))) / lower(j, j);
    }
    return x;
  }
  return lower.transpose().triangularView<Eigen::Upper>().solve(solve_lower(lower, b));
}

bool eigenvalues_exceed(const Matrix& symmetric, double threshold) {
  Matrix shifted = symmetric;
  shifted.diagonal().array() -= threshold;
  return cholesky(shifted).has_value();
}

Standardizer::Standardizer(const Matrix& train)
    : mean_(train.colwise().mean()), inverse_deviation_(train.cols()) {
  for (Index j = 0; j < train.cols(); ++j) {
    const double deviation = std::sqrt((train.col(j).array() - mean_[j]).square().mean());
    inverse_deviation_[j] = deviation > kernels::kConstantColumn * std::abs(mean_[j]) ? 1 / deviation : 0;
  }
}

Matrix shifted_and_scaled(const Matrix& features, const double* mean, const double* scale) {
  Matrix result(features.rows(), features.cols());
  for (Index j = 0; j < features.cols(); ++j) result.col(j) = (features.col(j).array() - mean[j]) * scale[j];
  return result;
}

Vector signs_of(std::span<const int> labels, int positive) {
  Vector signs(labels.size());
  for (Index k = 0; k < signs.size(); ++k) signs[k] = 2 * static_cast<int>(labels[k] == positive) - 1;
  return signs;
}

std::vector<Index> trials_of_pair(std::span<const int> labels, int first, int second) {
  std::vector<Index> trials;
  trials.reserve(labels.size());
  for (Index k = 0; k < std::ssize(labels); ++k) {
    if (labels[k] == first || labels[k] == second) trials.push_back(k);
  }
  return trials;
}

Matrix class_means(const Matrix& features, std::span<const int> labels, int classes) {
  const Vector shares = (class_priors(labels, classes) * features.rows()).cwiseInverse();
  Matrix weights = Matrix::Zero(features.rows(), classes);
  for (Index k = 0; k < features.rows(); ++k) weights(k, labels[k]) = shares[labels[k]];
  return inner_products_of_columns(features, weights).transpose();
}

Vector class_priors(std::span<const int> labels, int classes) {
  Vector counts(classes);
  for (int c = 0; c < classes; ++c) counts[c] = static_cast<double>(std::ranges::count(labels, c));
  return counts / static_cast<double>(labels.size());
}

Vector class_weights(std::span<const int> labels, int classes, bool is_balanced) {
  if (!is_balanced) return Vector::Ones(classes);
  return (classes * class_priors(labels, classes)).cwiseInverse();
}

Matrix log_softmax(const Matrix& scores) {
  const Matrix shifted = scores.colwise() - scores.rowwise().maxCoeff();
  return shifted.colwise() - shifted.array().exp().rowwise().sum().log().matrix();
}

}  // namespace eegsweep::learning
