#include "host/learning/orthonormal_ascent.hpp"

#include <cmath>

namespace eegsweep::host {
namespace {

Matrix without_part_along(const Matrix& basis, const Matrix& rows) {
  return basis.rows() == 0 ? rows : Matrix(rows - product(inner_products_of_rows(rows, basis), basis));
}

Matrix orthonormal_rows(const Matrix& rows) {
  const auto lower = cholesky(gram_of_rows(rows));
  return lower ? solve_lower(*lower, rows) : Matrix(rows * NAN);
}

}  // namespace

Matrix ascend(const Objective& objective, const Matrix& start, const Matrix& fixed) {
  constexpr int kMostSteps = 100, kMostHalvings = 12;
  constexpr double kFlat = 1e-4, kLongestTurn = 0.5;
  const auto slope_at = [&](const Matrix& rows) {
    Slope slope = objective(rows);
    slope.gradient = without_part_along(rows, without_part_along(fixed, slope.gradient));
    return slope;
  };
  Matrix rows = orthonormal_rows(without_part_along(fixed, start));
  Slope here = slope_at(rows);
  double length = HUGE_VAL;
  for (int step = 0; step < kMostSteps && here.gradient.norm() > kFlat * std::abs(here.value); ++step) {
    length = std::min(length, (step == 0 ? 0.2 : 1) * kLongestTurn / here.gradient.norm());
    for (int halvings = 0;; ++halvings, length /= 2) {
      if (halvings == kMostHalvings) return rows;
      Matrix next = orthonormal_rows(rows + length * here.gradient);
      Slope there = slope_at(next);
      if (!(there.value > here.value)) continue;
      const Matrix change = here.gradient - there.gradient;
      const double bend = (next - rows).cwiseProduct(change).sum();
      length = bend > 0 ? bend / change.squaredNorm() : 2 * length;
      rows = std::move(next);
      here = std::move(there);
      break;
    }
  }
  return rows;
}

}  // namespace eegsweep::host
