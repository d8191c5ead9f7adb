#include "host/learning/surface_laplacian.hpp"

#include <algorithm>
#include <cmath>
#include "datasets/splines.hpp"
#include "kernels/groups.hpp"

namespace eegsweep::host {

std::vector<int> nearest_electrodes(std::span<const datasets::Position> positions, int centre, int count) {
  std::vector<int> others = kernels::sequence(std::ssize(positions));
  others.erase(others.begin() + centre);
  // Rounding must not decide between mirror images.
  std::ranges::stable_sort(others, {}, [&](int k) {
    return std::round(1e9 * datasets::distance(positions[centre], positions[k]));
  });
  others.resize(std::min<std::size_t>(count, others.size()));
  return others;
}

Matrix neighbour_laplacian(std::span<const datasets::Position> positions, int neighbours) {
  Matrix map = Matrix::Identity(std::ssize(positions), std::ssize(positions));
  for (int c = 0; c < map.rows(); ++c) {
    const std::vector<int> nearest = nearest_electrodes(positions, c, neighbours);
    for (const int other : nearest) map(c, other) = -1.0 / std::ssize(nearest);
  }
  return map;
}

Matrix spline_laplacian(std::span<const datasets::Position> positions) {
  const Index n = std::ssize(positions);
  Matrix potentials = datasets::kSplineRegularisation * Matrix::Identity(n, n), sources = Matrix::Zero(n, n);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      const datasets::SplineValues spline = datasets::spline_between(positions[i], positions[j]);
      potentials(i, j) += spline.potential;
      sources(i, j) = spline.laplacian;
    }
  }
  // The splines' weights sum to zero, and a constant takes the rest.
  const Matrix inverse = solve_with_cholesky(cholesky(potentials).value(), Matrix::Identity(n, n)),
               sums = inverse.rowwise().sum();
  return product(sources, inverse - gram_of_rows(sums) / sums.sum());
}

}  // namespace eegsweep::host
