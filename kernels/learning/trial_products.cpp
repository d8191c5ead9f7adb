#include "kernels/learning/trial_products.hpp"

#include "kernels/dense_solvers.hpp"
#include "kernels/host_memory.hpp"

namespace eegsweep::learning {
namespace {

using TableView = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;

TableView view_of(kernels::Table table) { return {table.values, table.rows, table.cols, table.stride}; }

/// From the inner products of two sets of vectors, and the squared lengths of each.
Matrix gaussian_of(Matrix products, const Vector& row_squares, const Vector& column_squares, double gamma) {
  for (Index j = 0; j < products.cols(); ++j) {
    products.col(j) = gamma * (2 * products.col(j).array() - (row_squares.array() + column_squares[j]));
    kernels::take_exponentials({products.col(j).data(), static_cast<std::size_t>(products.rows())});
  }
  return products;
}

/// Among the rows of a matrix with few columns. It goes in strips that stay in the cache.
Matrix gaussian_in_strips(const Matrix& features, double gamma) {
  constexpr Index kColumns = 16;
  const Vector squares = features.rowwise().squaredNorm();
  Matrix kernel(features.rows(), features.rows());
  kernels::ask_for_huge_pages(reinterpret_cast<std::byte*>(kernel.data()), kernel.size() * sizeof(double));
  for (Index first = 0; first < kernel.cols(); first += kColumns) {
    const Index count = std::min(kColumns, kernel.cols() - first);
    kernel.middleCols(first, count) =
        gaussian_of(inner_products_of_rows(features, features.middleRows(first, count)), squares,
                    squares.segment(first, count), gamma);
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

Matrix TrialProducts::centred(kernels::Table table) {
  const std::scoped_lock lock(mutex_);
  // A copy is aligned alike wherever the table lies, and so is summed in the same order.
  if (mean_.size() == 0) mean_ = matrix_of(train_).colwise().mean();
  return view_of(table).rowwise() - mean_;
}

const Matrix& TrialProducts::gram() {
  const std::scoped_lock lock(mutex_);
  if (gram_.size() == 0) gram_ = gram_of_rows(centred(train_));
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

  if (squares_.size() == 0) {
    const Matrix train = centred(train_);
    const Matrix tests = test_.rows > 0 ? centred(test_) : Matrix(0, train.cols());
    squares_ = train.rowwise().squaredNorm();
    test_squares_ = tests.rowwise().squaredNorm();
    test_products_ = inner_products_of_rows(tests, train);
  }

  // A Gram matrix that the cache cannot hold takes longer to read than a few features take to multiply.
  constexpr Index kNumbersInCache = 1 << 17;
  constexpr Index kFewFeatures = 48;
  const Index numbers = train_.rows * train_.rows;
  if (std::ssize(gaussians_) * numbers > 2 * kNumbersInCache) gaussians_.clear();
  Matrix train = numbers > kNumbersInCache && train_.cols <= kFewFeatures
                     ? gaussian_in_strips(centred(train_), gamma)
                     : gaussian_of(gram(), squares_, squares_, gamma);
  return gaussians_[gamma] = std::make_shared<const Kernel>(
             Kernel{std::move(train), gaussian_of(test_products_, test_squares_, squares_, gamma)});
}

LinearModel TrialProducts::model_of(const Matrix& coefficients, const RowVector& bias) {
  Matrix weights = inner_products_of_columns(centred(train_), coefficients);
  RowVector shifted = bias - product(mean_, weights);
  return {std::move(weights), std::move(shifted)};
}

}  // namespace eegsweep::learning
