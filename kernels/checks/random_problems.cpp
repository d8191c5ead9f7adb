#include "kernels/checks/random_problems.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <random>

namespace eegsweep::kernels {
namespace {

Eigen::MatrixXd normal_matrix(Index rows, Index cols, unsigned seed) {
  return Eigen::MatrixXd::Map(random_normal({1, rows, cols}, seed).values.data(), rows, cols);
}

Eigen::MatrixXd orthogonal_matrix(Index n, unsigned seed) {
  Eigen::MatrixXd basis = normal_matrix(n, n, seed);
  for (Index j = 0; j < n; ++j) {
    for (Index k = 0; k < j; ++k) basis.col(j) -= basis.col(k).dot(basis.col(j)) * basis.col(k);
    basis.col(j).normalize();
  }
  return basis;
}

}  // namespace

HostBatch random_normal(Shape shape, unsigned seed) {
  std::mt19937 generator(seed);
  std::normal_distribution<double> normal;
  HostBatch batch{shape, std::vector<double>(shape.size())};
  for (double& value : batch.values) value = normal(generator);
  return batch;
}

HostBatch random_covariances(Index count, Index n, double condition, unsigned seed) {
  Eigen::MatrixXd mixing = orthogonal_matrix(n, seed);
  for (Index j = 0; j < n; ++j) mixing.col(j) *= std::pow(condition, -0.5 * j / std::max<Index>(1, n - 1));
  HostBatch batch{{count, n, n}, std::vector<double>(count * n * n)};
  const Index samples = 4 * n + 8;
  for (Index k = 0; k < count; ++k) {
    const Eigen::MatrixXd signal =
        mixing * normal_matrix(n, samples, seed * 100'003 + static_cast<unsigned>(k) + 1);
    const Eigen::MatrixXd product = signal * signal.transpose() / samples;
    Eigen::MatrixXd::Map(&batch.values[k * n * n], n, n) = (product + product.transpose()) / 2;
  }
  return batch;
}

}  // namespace eegsweep::kernels
