#include "host/learning/pencil.hpp"

#include <cmath>

namespace eegsweep::host {

Matrix transformed_by(const Matrix& w, const Matrix& c) { return inner_products_of_rows(product(w, c), w); }

Vector variances_of(const Matrix& w, const Matrix& c) {
  return product(w, c).cwiseProduct(w).rowwise().sum();
}

Eigenpairs all_eigenpairs(const Matrix& symmetric) { return eigenpairs_above(symmetric, -HUGE_VAL); }

Matrix whitener_of(const Matrix& c) {
  constexpr double kLeastShare = 1e-12;
  if (c.size() == 0) return c;
  if (const auto lower = cholesky(c)) {
    Matrix inverse = solve_lower(*lower, Matrix::Identity(c.rows(), c.rows()));
    if (inverse.squaredNorm() * c.trace() * kLeastShare < 1) return inverse;
  }
  const Eigenpairs pairs = eigenpairs_above(c, kLeastShare * c.trace());
  return pairs.values.cwiseSqrt().cwiseInverse().asDiagonal() * pairs.vectors.transpose();
}

Pencil solve_pencil(const Matrix& a, const Matrix& b) {
  const Matrix whitener = whitener_of(a + b);
  if (whitener.rows() == 0) return {whitener, {}};
  const Eigenpairs pairs = all_eigenpairs(transformed_by(whitener, a));
  Pencil pencil{inner_products_of_columns(pairs.vectors, whitener).colwise().reverse(),
                pairs.values.reverse()};
  return pencil;
}

Pencil solve_pencil_within(const Matrix& basis, const Matrix& a, const Matrix& b) {
  Pencil pencil = solve_pencil(transformed_by(basis, a), transformed_by(basis, b));
  pencil.filters = product(pencil.filters, basis);
  return pencil;
}

Matrix outer_rows(const Matrix& filters, Index pairs) {
  pairs = std::min(pairs, filters.rows() / 2);
  Matrix rows(2 * pairs, filters.cols());
  rows.topRows(pairs) = filters.topRows(pairs);
  rows.bottomRows(pairs) = filters.bottomRows(pairs);
  return rows;
}

Matrix joined_ends(const Matrix& first, const Matrix& second) {
  const Index half = std::min(first.rows(), second.rows()) / 2;
  return stacked(first.topRows(half), second.topRows(half).colwise().reverse());
}

Matrix with_unit_variance(const Matrix& w, const Matrix& c) {
  return variances_of(w, c).cwiseSqrt().cwiseInverse().asDiagonal() * w;
}

Matrix stacked(const Matrix& top, const Matrix& bottom) {
  if (top.rows() == 0 || bottom.rows() == 0) return top.rows() == 0 && bottom.cols() > 0 ? bottom : top;
  Matrix both(top.rows() + bottom.rows(), top.cols());
  both.topRows(top.rows()) = top;
  both.bottomRows(bottom.rows()) = bottom;
  return both;
}

Inverse::Inverse(const Matrix& symmetric) : matrix(symmetric * NAN) {
  const auto lower = cholesky(symmetric);
  if (!lower) return;
  matrix = solve_with_cholesky(*lower, Matrix::Identity(symmetric.rows(), symmetric.rows()));
  log_determinant = 2 * lower->diagonal().array().log().sum();
}

}  // namespace eegsweep::host
