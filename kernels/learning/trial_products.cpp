#include "kernels/learning/trial_products.hpp"

#include "kernels/learning/gaussian_kernel.hpp"

namespace eegsweep::learning {
namespace {

using TableView = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;

TableView view_of(kernels::Table table) { return {table.values, table.rows, table.cols, table.stride}; }

}  // namespace

Matrix TrialProducts::centred(kernels::Table table) {
  const std::scoped_lock lock(mutex_);
  // A copy is aligned alike wherever the table lies, and so is summed in the same order.
  if (mean_.size() == 0) mean_ = matrix_of(train_).colwise().mean();
  if (table.rows == 0) return Matrix::Zero(0, train_.cols);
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
    const Matrix tests = centred(test_);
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
