#include <gmock/gmock.h>
#include <lapacke.h>

#include <cmath>
#include <numbers>

#include "tests/support/backends.hpp"

namespace eegsweep::kernels {
namespace {

using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::Pointwise;

template <class Entry>
HostBatch matrix_of(Index n, Entry entry) {
  HostBatch matrix{{1, n, n}, std::vector<double>(n * n)};
  for (Index e = 0; e < n * n; ++e) matrix.values[e] = entry(std::max(e / n, e % n), std::min(e / n, e % n));
  return matrix;
}

class Spectral : public testing::BackendTest {
 protected:
  /// LAPACK's eigenvalues, and orthonormal vectors with A v = λ v.
  void expect_decomposes(const HostBatch& matrix) {
    SCOPED_TRACE("matrix " + std::to_string(++matrices_tried_));
    const Index n = matrix.shape.rows;
    Batch out_values = backend->allocate({1, 1, n});
    Batch out_vectors = backend->allocate({1, n, n});
    ASSERT_THAT(backend->eigendecompose(uploaded(matrix), out_values, out_vectors).get(), Each(Status::ok));
    const std::vector<double> values = backend->downloaded(out_values), v = backend->downloaded(out_vectors);

    std::vector<double> expected(n), copy = matrix.values;
    const auto order = static_cast<int>(n);
    ASSERT_EQ(LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'N', 'L', order, copy.data(), order, expected.data()), 0);
    const double tolerance = 8 * (n + 4) * epsilon();
    const double size = std::max(-expected.front(), expected.back());
    EXPECT_THAT(values, Pointwise(DoubleNear(tolerance * size), expected));
    for (Index e = 0; e < n * n; ++e) {
      const Index i = e / n, j = e % n;
      double overlap = 0, image = 0;
      for (Index k = 0; k < n; ++k) {
        overlap += v[i * n + k] * v[j * n + k];
        image += matrix.values[j * n + k] * v[i * n + k];
      }
      ASSERT_NEAR(overlap, i == j ? 1 : 0, tolerance);
      ASSERT_NEAR(image, values[i] * v[e], tolerance * size);
    }
  }

  std::vector<double> applied(MatrixFunction function, const HostBatch& matrices) {
    Batch out = backend->allocate(matrices.shape);
    EXPECT_THAT(backend->matrix_function(function, uploaded(matrices), out).get(), Each(Status::ok));
    return backend->downloaded(out);
  }

 private:
  int matrices_tried_ = 0;
};

TEST_P(Spectral, MatricesThatTroubleEigensolvers) {
  for (const Index n : {1, 2, 3, 6, 21, 40, 170}) {
    if (n > std::max<Index>(40, GetParam().largest_order)) continue;
    SCOPED_TRACE(n);
    const std::vector<double> noise = random_normal({1, n, n}, 5).values;
    expect_decomposes(matrix_of(n, [](Index, Index) { return 0.0; }));
    expect_decomposes(matrix_of(n, [](Index, Index) { return 1.0; }));
    expect_decomposes(matrix_of(n, [](Index i, Index j) { return i == j ? 3.0 : 0.0; }));
    expect_decomposes(matrix_of(n, [](Index i, Index j) { return i == j ? i % 3 - 1.0 : 0.0; }));
    expect_decomposes(matrix_of(n, [](Index i, Index j) { return i == j + 1 ? 1.0 : 0.0; }));
    expect_decomposes(matrix_of(n, [](Index i, Index j) { return 1.0 / (i + j + 1); }));
    expect_decomposes(matrix_of(n, [&](Index i, Index j) { return noise[i * n + j]; }));
    expect_decomposes(
        matrix_of(n, [&](Index i, Index j) { return i / 3 == j / 3 ? noise[i * n + j] : 0.0; }));
    expect_decomposes(matrix_of(n, [&](Index i, Index j) { return (i == j) + 1e-9 * noise[i * n + j]; }));
    // Wilkinson's matrix, whose eigenvalues come in nearly equal pairs.
    expect_decomposes(matrix_of(
        n, [&](Index i, Index j) { return i == j ? std::abs(i - (n - 1) / 2.0) : 1.0 * (i == j + 1); }));
    for (const double grade : {0.5, 2.0}) {
      expect_decomposes(matrix_of(n, [&](Index i, Index j) {
        return noise[i * n + j] * std::pow(grade, (i + j - n) * std::min(1.0, 40.0 / n));
      }));
    }
    for (const double scale : {1e-25, 1e25}) {
      expect_decomposes(matrix_of(n, [&](Index i, Index j) { return noise[i * n + j] * scale; }));
    }
  }
}

TEST_P(Spectral, FunctionsOfATwoByTwoMatchTheirClosedForms) {
  // The eigenvalues are 1 and 9, along (1, -1) and (1, 1).
  const HostBatch matrix{{1, 2, 2}, {5, 4, 4, 5}};
  const auto expect = [&](MatrixFunction function, double of_one, double of_nine) {
    const double sum = (of_nine + of_one) / 2, difference = (of_nine - of_one) / 2;
    EXPECT_THAT(applied(function, matrix),
                Pointwise(DoubleNear(50 * epsilon() * sum), {sum, difference, difference, sum}));
  };
  expect(MatrixFunction::sqrt, 1, 3);
  expect(MatrixFunction::inverse_sqrt, 1, 1.0 / 3);
  expect(MatrixFunction::log, 0, std::log(9));
  expect(MatrixFunction::exp, std::numbers::e, std::exp(9));
}

TEST_P(Spectral, ExpUndoesLog) {
  const HostBatch matrices = random_covariances(5, 11, 100, 1);
  const HostBatch logs{matrices.shape, applied(MatrixFunction::log, matrices)};
  EXPECT_THAT(applied(MatrixFunction::exp, logs), Pointwise(DoubleNear(300 * epsilon()), matrices.values));
}

TEST_P(Spectral, ABadMatrixGetsAStatusAndLeavesTheOthersUnchanged) {
  for (const Index n : {2, 7, 35}) {
    HostBatch matrices = random_covariances(9, n, 10, 2);
    const std::vector<double> clean = applied(MatrixFunction::log, matrices);
    std::fill_n(&matrices.values[2 * n * n], n * n, 1.0);
    matrices.values[5 * n * n + 1] = matrices.values[5 * n * n + n] = std::nan("");
    matrices.values[6 * n * n] = HUGE_VAL;
    Batch out = backend->allocate(matrices.shape);
    Statuses expected(9, Status::ok);
    expected[2] = Status::singular;
    expected[5] = expected[6] = Status::not_finite;
    EXPECT_EQ(backend->matrix_function(MatrixFunction::log, uploaded(matrices), out).get(), expected);
    const std::vector<double> logs = backend->downloaded(out);
    for (Index e = 0; e < matrices.shape.size(); ++e) {
      ASSERT_TRUE(expected[e / (n * n)] != Status::ok || logs[e] == clean[e]) << n;
    }
  }
}

TEST_P(Spectral, CspRecoversPlantedFiltersWithinTheRank) {
  // Sources of variance (3, 1) and (1, 4) along (1, 1, 0) and (0, 0, 2): the first two channels are twins.
  const HostBatch first{{1, 3, 3}, {3, 3, 0, 3, 3, 0, 0, 0, 4}},
      second{{1, 3, 3}, {1, 1, 0, 1, 1, 0, 0, 0, 16}};
  Batch filters = backend->allocate({1, 3, 3});
  Batch values = backend->allocate({1, 1, 3});
  const CspStatus outcome =
      backend->csp(uploaded(first), uploaded(second), filters, values, filters.view().rows()).get().at(0);
  EXPECT_EQ(outcome.status, Status::ok);
  EXPECT_EQ(outcome.rank, 2);
  EXPECT_THAT(backend->downloaded(values), Pointwise(DoubleNear(50 * epsilon()), {0.75, 0.2, 0.0}));
  EXPECT_THAT(
      backend->downloaded(filters),
      Pointwise(DoubleNear(50 * epsilon()), {0.25, 0.25, 0.0, 0.0, 0.0, 1 / std::sqrt(20), 0.0, 0.0, 0.0}));
}

TEST_P(Spectral, CspFindsTheOutermostFiltersWithinEachRank) {
  // The means are diagonal, so channel j is a filter with the eigenvalue (j + 1) / 20. In the second problem
  // the two channels at each end are silent.
  constexpr Index kOrder = 14;
  constexpr Index kSize = kOrder * kOrder;
  HostBatch first{{2, kOrder, kOrder}, std::vector<double>(2 * kSize)};
  HostBatch second = first;
  for (Index problem = 0; problem < 2; ++problem) {
    for (Index j = 2 * problem; j < kOrder - 2 * problem; ++j) {
      first.values[problem * kSize + j * (kOrder + 1)] = static_cast<double>(j + 1) / 5;
      second.values[problem * kSize + j * (kOrder + 1)] = static_cast<double>(19 - j) / 5;
    }
  }
  Batch filters = backend->allocate(first.shape);
  Batch values = backend->allocate({2, 1, kOrder});
  const std::vector<CspStatus> outcomes =
      backend->csp(uploaded(first), uploaded(second), filters, values, 2).get();

  for (Index problem = 0; problem < 2; ++problem) {
    const Index rank = kOrder - 4 * problem;
    ASSERT_EQ(outcomes[problem].rank, rank);
    for (const Index row : {Index{0}, Index{1}, rank - 2, rank - 1}) {
      const Index channel = kOrder - 1 - 2 * problem - row;
      std::vector<double> expected(kOrder);
      expected[channel] = 0.5;
      EXPECT_THAT(backend->downloaded(filters.view().as_rows().slice(problem * kOrder + row, 1)),
                  Pointwise(DoubleNear(50 * epsilon()), expected));
      EXPECT_NEAR(backend->downloaded(values)[problem * kOrder + row], static_cast<double>(channel + 1) / 20,
                  50 * epsilon());
    }
  }
}

TEST_P(Spectral, CspOfSilenceIsSingular) {
  const Batch zero = uploaded({{1, 3, 3}, std::vector<double>(9)});
  Batch filters = backend->allocate({1, 3, 3});
  Batch values = backend->allocate({1, 1, 3});
  EXPECT_EQ(backend->csp(zero, zero, filters, values, filters.view().rows()).get().at(0).status,
            Status::singular);
}

EEGSWEEP_TEST_ON_EVERY_BACKEND(Spectral);

}  // namespace
}  // namespace eegsweep::kernels
