#include "kernels/learning/trial_products.hpp"

#include "kernels/dense_solvers.hpp"

namespace eegsweep::learning {
namespace {

using TableView = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;

TableView view_of(kernels::Table table) { return {table.values, table.rows, table.cols, table.stride}; }

/// From the inner products of two sets of vectors, and the squared lengths of each.
Matrix gaussian_of(const Matrix& products, const Vector& row_squares, const Vector& column_squares,
                   double gamma) {
  Matrix kernel(products.rows(), products.cols());
  for (Index j = 0; j < kernel.cols(); ++j) {
    kernel.col(j) = gamma * (2 * products.col(j).array() - (row_squares.array() + column_squares[j]));
    kernels::take_exponentials({kernel.col(j).data(), static_cast<std::size_t>(kernel.rows())});
  }
  return kernel;
}

}  // namespace

Matrix gaussian_kernel(const Matrix& rows, const Matrix& columns, double gamma) {
  return gaussian_of(inner_products_of_rows(rows, columns), rows.rowwise().squaredNorm(),
                     columns.rowwise().squaredNorm(), gamma);
}

double scale_gamma(const Matrix& features) {
  const double variance = (features.array() - features.mean()).square().mean();
  return variance > 0 ? 1 / (features.cols() * variance) : 1;
}

Matrix TrialProducts::centred(kernels::Table table) const { return view_of(table).rowwise() - mean_; }

const Matrix& TrialProducts::gram() {
  const std::scoped_lock lock(mutex_);
  if (gram_.size() == 0) {
    // A copy is aligned alike wherever the table lies, and so is summed in the same order.
    Matrix features = matrix_of(train_);
    mean_ = features.colwise().mean();
    features.rowwise() -= mean_;
    gram_ = gram_of_rows(features);
  }
  return gram_;
}

const Eigenpairs& TrialProducts::axes() {
  const std::scoped_lock lock(mutex_);
  if (!axes_) axes_ = eigenpairs_above(gram(), 1e-13 * gram().trace());
  return *axes_;
}

std::shared_ptr<const TrialProducts::Kernel> TrialProducts::gaussian(double gamma) {
  const std::scoped_lock lock(mutex_);
  if (const auto found = gaussians_.find(gamma); found != gaussians_.end()) return found->second;

  const Vector squares = gram().diagonal();
  if (test_products_.size() == 0 && test_.rows > 0) {
    const Matrix tests = centred(test_);
    test_products_ = inner_products_of_rows(tests, centred(train_));
    test_squares_ = tests.rowwise().squaredNorm();
  }

  constexpr Index kMostNumbers = 1 << 18;
  if (std::ssize(gaussians_) * gram_.size() > kMostNumbers) gaussians_.clear();
  return gaussians_[gamma] = std::make_shared<const Kernel>(
             Kernel{gaussian_of(gram_, squares, squares, gamma),
                    gaussian_of(test_products_, test_squares_, squares, gamma)});
}

LinearModel TrialProducts::model_of(const Matrix& coefficients, const RowVector& bias) {
  gram();
  Matrix weights = inner_products_of_columns(centred(train_), coefficients);
  RowVector shifted = bias - product(mean_, weights);
  return {std::move(weights), std::move(shifted)};
}

}  // namespace eegsweep::learning
