#include "host/learning/joint_diagonalization.hpp"

#include <cmath>

namespace eegsweep::host {
namespace {

/// Subtracts `from_second` times the second from the first, and the other way round, at once.
template <class First, class Second>
void shear(First first, Second second, double from_second, double from_first) {
  for (Index k = 0; k < first.size(); ++k) {
    const double old_first = first[k];
    first[k] -= from_second * second[k];
    second[k] -= from_first * old_first;
  }
}

/// One Newton step on rows i and j. Returns the expected fall of the criterion.
double decouple(Index i, Index j, std::vector<Matrix>& matrices, Matrix& diagonalizer) {
  const auto count = static_cast<double>(matrices.size());
  double slope_i = 0, slope_j = 0, i_over_j = 0, j_over_i = 0;
  for (const Matrix& c : matrices) {
    slope_i += c(i, j) / c(i, i) / count;
    slope_j += c(i, j) / c(j, j) / count;
    i_over_j += c(i, i) / c(j, j) / count;
    j_over_i += c(j, j) / c(i, i) / count;
  }
  // The 2 × 2 Hessian [[j/i, 1], [1, i/j]] is solved in its eigenbasis, where its near-singularity can be
  // bounded.
  const double spread = std::sqrt(i_over_j * j_over_i), balance = std::sqrt(i_over_j / j_over_i);
  const double common = (balance * slope_i + slope_j) / (spread + 1);
  const double opposed = (balance * slope_i - slope_j) / std::max(spread - 1, 1e-9);
  const double step_i = common + opposed, step_j = (common - opposed) / balance;
  const double damping = 1 + std::sqrt(std::max(0.0, 1 - step_i * step_j));
  for (Matrix& c : matrices) {
    shear(c.row(i), c.row(j), step_i / damping, step_j / damping);
    shear(c.col(i), c.col(j), step_i / damping, step_j / damping);
  }
  shear(diagonalizer.row(i), diagonalizer.row(j), step_i / damping, step_j / damping);
  return count * (slope_i * step_i + slope_j * step_j) / 2;
}

}  // namespace

Ascent joint_diagonalizer(std::vector<Matrix> matrices, int max_sweeps) {
  const Index n = matrices.front().rows();
  Matrix diagonalizer = Matrix::Identity(n, n);
  const Status status = iterate(max_sweeps, 1e-6 * n * (n - 1), [&] {
    double fall = 0;
    for (Index i = 1; i < n; ++i) {
      for (Index j = 0; j < i; ++j) fall += decouple(i, j, matrices, diagonalizer);
    }
    return fall;
  });
  return {diagonalizer, status};
}

}  // namespace eegsweep::host
