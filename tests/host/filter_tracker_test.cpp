#include "host/learning/filter_tracker.hpp"

#include <gtest/gtest.h>

#include <Eigen/Eigenvalues>

#include "tests/support/labelled_features.hpp"

namespace eegsweep::host {
namespace {

/// The first two and the last two, in rows, by Eigen's generalised eigensolver.
Matrix batch_filters(const Matrix& own, const Matrix& rest) {
  const Index n = own.rows();
  const Eigen::GeneralizedSelfAdjointEigenSolver<Matrix> solver(own, own + rest);
  return solver.eigenvectors()(Eigen::all, std::vector<Index>{n - 1, n - 2, 1, 0}).transpose();
}

double widest_angle(const Matrix& filters, const Matrix& others) {
  const Vector cosines =
      filters.rowwise().normalized().cwiseProduct(others.rowwise().normalized()).rowwise().sum();
  return std::acos(std::min(1.0, cosines.cwiseAbs().minCoeff())) * 180 / std::acos(-1.0);
}

TEST(FilterTracker, ConvergesToBatchCspOfTheSampleNormalisedMatrices) {
  constexpr Index kChannels = 8, kSamples = 200;
  const Matrix mixing =
      testing::normal_matrix(kChannels, kChannels, 1000) + 3 * Matrix::Identity(kChannels, kChannels);
  const Vector gains = Vector::LinSpaced(kChannels, 0.4, 1.6);
  std::array<Matrix, 2> sums{Matrix::Zero(kChannels, kChannels), Matrix::Zero(kChannels, kChannels)};
  const auto next_trial = [&](int number) {
    const Matrix sources = testing::normal_matrix(kChannels, kSamples, number);
    RowMatrix trial = mixing * (number % 2 == 0 ? Matrix(gains.asDiagonal() * sources) : sources);
    const Matrix normalised = trial.colwise().normalized();
    sums.at(number % 2) += normalised * normalised.transpose();
    return trial;
  };
  next_trial(0);
  next_trial(1);
  const Matrix calibrated = batch_filters(sums[0], sums[1]);
  std::optional<FilterTracker> tracker = FilterTracker::start(sums[0], sums[1], calibrated);
  if (!tracker) FAIL() << "the calibration has full rank";
  for (int number = 2; number < 400; ++number) tracker->learn(next_trial(number), number % 2 == 0);

  const Matrix expected = batch_filters(sums[0], sums[1]);
  EXPECT_GT(widest_angle(calibrated, expected), 10);
  EXPECT_LT(widest_angle(tracker->filters(), expected), 0.05);
}

}  // namespace
}  // namespace eegsweep::host
