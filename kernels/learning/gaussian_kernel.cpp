#include "kernels/learning/gaussian_kernel.hpp"

#include <algorithm>

#include "kernels/dense_solvers.hpp"
#include "kernels/host_memory.hpp"

namespace eegsweep::learning {
namespace {

/// Calls `use(first, strip)` with some columns of the kernel at a time.
template <class Use>
void for_each_strip(const Matrix& rows, const Matrix& columns, double gamma, Use use) {
  constexpr Index kColumns = 16;
  const Vector row_squares = rows.rowwise().squaredNorm();
  for (Index first = 0; first < columns.rows(); first += kColumns) {
    const Matrix some = columns.middleRows(first, std::min(kColumns, columns.rows() - first));
    use(first,
        gaussian_of(inner_products_of_rows(rows, some), row_squares, some.rowwise().squaredNorm(), gamma));
  }
}

}  // namespace

double scale_gamma(const Matrix& features) {
  const double variance = (features.array() - features.mean()).square().mean();
  return variance > 0 ? 1 / (features.cols() * variance) : 1;
}

Matrix gaussian_kernel(const Matrix& rows, const Matrix& columns, double gamma) {
  return gaussian_of(inner_products_of_rows(rows, columns), rows.rowwise().squaredNorm(),
                     columns.rowwise().squaredNorm(), gamma);
}

Matrix gaussian_of(Matrix products, const Vector& row_squares, const Vector& column_squares, double gamma) {
  for (Index j = 0; j < products.cols(); ++j) {
    products.col(j) = gamma * (2 * products.col(j).array() - (row_squares.array() + column_squares[j]));
    kernels::take_exponentials({products.col(j).data(), static_cast<std::size_t>(products.rows())});
  }
  return products;
}

Matrix gaussian_in_strips(const Matrix& features, double gamma) {
  Matrix kernel(features.rows(), features.rows());
  kernels::ask_for_huge_pages(reinterpret_cast<std::byte*>(kernel.data()), kernel.size() * sizeof(double));
  for_each_strip(features, features, gamma,
                 [&](Index first, const Matrix& strip) { kernel.middleCols(first, strip.cols()) = strip; });
  return kernel;
}

Matrix gaussian_kernel_times(const Matrix& rows, const Matrix& columns, double gamma,
                             const Matrix& coefficients) {
  Matrix sums = Matrix::Zero(rows.rows(), coefficients.cols());
  for_each_strip(rows, columns, gamma, [&](Index first, const Matrix& strip) {
    sums += product(strip, coefficients.middleRows(first, strip.cols()));
  });
  return sums;
}

}  // namespace eegsweep::learning
