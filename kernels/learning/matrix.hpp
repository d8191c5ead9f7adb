#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>
#include <vector>
#include "kernels/learner.hpp"

namespace eegsweep::learning {

using Index = Eigen::Index;
/// Feature matrices have one trial in each row.
using Matrix = Eigen::MatrixXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Vector = Eigen::VectorXd;
using RowVector = Eigen::RowVectorXd;

/// A copy, and a view.
Matrix matrix_of(kernels::Table table);
inline kernels::Table table_of(const Matrix& matrix) { return {matrix.data(), matrix.rows(), matrix.cols()}; }
/// A view of a temporary would dangle.
kernels::Table table_of(Matrix&&) = delete;
void copy_into(const Matrix& source, kernels::WritableTable target);

/// A B, Aᵀ B and A Bᵀ, with the processor's widest instructions.
Matrix product(const Matrix& a, const Matrix& b);
Matrix inner_products_of_columns(const Matrix& a, const Matrix& b);
Matrix inner_products_of_rows(const Matrix& a, const Matrix& b);
/// A Aᵀ, at half the cost.
Matrix gram_of_rows(const Matrix& a);

struct Eigenpairs {
  /// Ascending.
  Vector values;
  /// In columns.
  Matrix vectors;
};

/// Those eigenpairs of a symmetric matrix whose value exceeds `threshold`.
Eigenpairs eigenpairs_above(const Matrix& symmetric, double threshold);

/// The lower Cholesky factor, or nothing if the matrix is not positive definite.
std::optional<Matrix> cholesky(const Matrix& symmetric);
/// L⁻¹ B and (L Lᵀ)⁻¹ B for a lower triangular L.
Matrix solve_lower(const Matrix& lower, const Matrix& b);
Matrix solve_with_cholesky(const Matrix& lower, const Matrix& b);
bool eigenvalues_exceed(const Matrix& symmetric, double threshold);

/// Each column less its entry of `mean`, times its entry of `scale`.
Matrix shifted_and_scaled(const Matrix& features, const double* mean, const double* scale);

/// Subtracts each column's training mean and divides by its population deviation, as scikit-learn's
/// StandardScaler does. A constant column becomes zero.
class Standardizer {
 public:
  explicit Standardizer(const Matrix& train);
  Matrix operator()(const Matrix& features) const {
    return shifted_and_scaled(features, mean_.data(), inverse_deviation_.data());
  }
  const RowVector& mean() const { return mean_; }
  const RowVector& scale() const { return inverse_deviation_; }

 private:
  RowVector mean_, inverse_deviation_;
};

inline Matrix standardized(const Matrix& features) { return Standardizer(features)(features); }

/// 1 for trials of class `positive`, and -1 for the others.
Vector signs_of(std::span<const int> labels, int positive);
/// The trials of either of two classes.
std::vector<Index> trials_of_pair(std::span<const int> labels, int first, int second);
/// One row for each class.
Matrix class_means(const Matrix& features, std::span<const int> labels, int classes);
/// Each class's share of the trials.
Vector class_priors(std::span<const int> labels, int classes);
/// Ones, or the weight that makes each class count as much as any other: scikit-learn's "balanced".
Vector class_weights(std::span<const int> labels, int classes, bool is_balanced);
/// Each row less the logarithm of the sum of its exponentials.
Matrix log_softmax(const Matrix& scores);

/// Labels, and how much a trial of each class counts in a loss.
struct WeightedLabels {
  std::span<const int> labels;
  /// One for each class.
  Vector weights;
};

/// Scores are `features * weights + bias`.
struct LinearModel {
  Matrix weights;
  RowVector bias;

  Matrix operator()(const Matrix& features) const { return product(features, weights).rowwise() + bias; }
};

}  // namespace eegsweep::learning
