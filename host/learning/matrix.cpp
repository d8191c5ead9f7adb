#include "host/learning/matrix.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>

namespace eegsweep::host {
namespace {

/// Below this many columns, blocked products cost more to set up than they save.
constexpr Index kFewColumns = 12;

}  // namespace

Matrix product(const Matrix& a, const Matrix& b) {
  if (b.cols() > kFewColumns) return a * b;
  Matrix result(a.rows(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) result.col(j).noalias() = a * b.col(j);
  return result;
}

Matrix inner_products_of_columns(const Matrix& a, const Matrix& b) {
  if (b.cols() > kFewColumns) return a.transpose() * b;
  Matrix result(a.cols(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    if (a.cols() > 2) {
      result.col(j).noalias() = a.transpose() * b.col(j);
    } else {
      for (Index i = 0; i < a.cols(); ++i) result(i, j) = a.col(i).dot(b.col(j));
    }
  }
  return result;
}

Matrix inner_products_of_rows(const Matrix& a, const Matrix& b) { return a * b.transpose(); }

Matrix gram_of_rows(const Matrix& a) {
  Matrix lower = Matrix::Zero(a.rows(), a.rows());
  lower.selfadjointView<Eigen::Lower>().rankUpdate(a);
  return lower.selfadjointView<Eigen::Lower>();
}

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
    inverse_deviation_[j] = deviation > 1e-13 * std::abs(mean_[j]) ? 1 / deviation : 0;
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

Vector balancing_weights(std::span<const int> labels, int classes) {
  return (classes * class_priors(labels, classes)).cwiseInverse();
}

Matrix log_softmax(const Matrix& scores) {
  const Matrix shifted = scores.colwise() - scores.rowwise().maxCoeff();
  return shifted.colwise() - shifted.array().exp().rowwise().sum().log().matrix();
}

}  // namespace eegsweep::host
