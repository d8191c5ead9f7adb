#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <numeric>

#include "tests/support/backends.hpp"

namespace eegsweep::kernels {
namespace {

using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::Pointwise;

Groups whole(Index count) {
  Groups groups;
  groups.add(sequence(count));
  return groups;
}

class Riemann : public testing::BackendTest {
 protected:
  double accuracy() const { return is_float64() ? 1e-7 : 1e-3; }

  Batch mean_of(ConstBatchView matrices) {
    Batch mean = backend->allocate({1, matrices.rows(), matrices.cols()});
    EXPECT_THAT(backend->riemannian_mean(matrices, whole(matrices.count()), mean, {}).get(),
                Each(Status::ok));
    return mean;
  }

  Batch transformed(ConstBatchView matrices, ConstBatchView transform) {
    Batch out = backend->allocate(matrices.shape());
    backend->congruence(matrices, transform, std::vector<Range>{{0, matrices.count()}}, out);
    return out;
  }

  /// Of tangent vectors, it is the norm of the gradient at their reference.
  double norm_of_mean(ConstBatchView vectors) {
    const std::vector<double> entries = backend->downloaded(vectors);
    std::vector<double> mean(vectors.cols());
    for (std::size_t e = 0; e < entries.size(); ++e) mean[e % mean.size()] += entries[e] / vectors.count();
    return std::sqrt(std::inner_product(mean.begin(), mean.end(), mean.begin(), 0.0));
  }

  void expect_tangent_vectors_sum_to_zero(const HostBatch& matrices) {
    const Index count = matrices.shape.count, size = tangent_size(matrices.shape.rows);
    Batch out = backend->allocate({count, 1, size});
    const std::vector fitted{static_cast<int>(count)};
    ASSERT_THAT(backend->tangent_space(uploaded(matrices), whole(count), fitted, out, {}).get(),
                Each(Status::ok));
    const std::vector<double> vectors = backend->downloaded(out);
    std::vector<double> mean(size);
    for (Index e = 0; e < count * size; ++e) mean[e % size] += vectors[e] / count;
    EXPECT_THAT(mean, Each(DoubleNear(0, accuracy())));
  }
};

TEST_P(Riemann, TheTrueGradientAtTheMeanMeetsTheTolerance) {
  if (!is_float64()) GTEST_SKIP() << "float32 stops at its rounding floor";
  constexpr Index kCount = 11;
  for (const Index n : {2, 3, 6, 12, 24, 64}) {
    for (const double condition : {1.1, 3.0, 30.0, 1e3, 1e5}) {
      if (2 * n > GetParam().largest_order) continue;
      const Batch matrices = uploaded(random_covariances(kCount, n, condition, 7));
      Batch exact = backend->allocate({kCount, 1, tangent_size(n)}),
            fused = backend->allocate(exact.view().shape());
      backend->tangent_map(matrices, whole(kCount), mean_of(matrices), exact);
      backend->tangent_space(matrices, whole(kCount), std::vector<int>{kCount}, fused, {});
      const std::vector<double> vectors = backend->downloaded(exact);
      EXPECT_LE(norm_of_mean(exact), 1e-8) << n << " " << condition;
      EXPECT_THAT(backend->downloaded(fused), Pointwise(DoubleNear(3e-8), vectors)) << n << " " << condition;
    }
  }
}

TEST_P(Riemann, TheToleranceIsAlsoMetBesideAnArtefact) {
  if (!is_float64()) GTEST_SKIP() << "float32 stops at its rounding floor";
  constexpr Index kCount = 3;
  for (const Index n : {2, 3, 9}) {
    for (unsigned seed = 0; seed < 10; ++seed) {
      // One trial has a source that is a thousand times as strong as the others.
      HostBatch input = random_covariances(kCount, n, 30, seed);
      const std::vector<double> source = random_normal({1, 1, n}, seed).values;
      for (Index e = 0; e < n * n; ++e) input.values[e] += 1e3 * source[e / n] * source[e % n];

      const Batch matrices = uploaded(input);
      Batch vectors = backend->allocate({kCount, 1, tangent_size(n)});
      backend->tangent_map(matrices, whole(kCount), mean_of(matrices), vectors);
      EXPECT_LE(norm_of_mean(vectors), 1e-8) << n << " " << seed;
    }
  }
}

TEST_P(Riemann, AStartFromThePoolChangesNothingBeyondTheTolerance) {
  constexpr Index kCount = 30, kLeftOut = 3;
  for (const Index n : {9, 33}) {
    for (const double outlier : {1.0, 1e6, std::nan("")}) {
      // The pool's last matrix is in no group, as a test trial is in no mean.
      HostBatch pool = random_covariances(kCount, n, 30, 3);
      pool.values.back() *= outlier;
      const Batch matrices = uploaded(pool);
      const std::unique_ptr<MeanStart> start = backend->prepare_means(matrices);
      if (!start && outlier == 1) GTEST_SKIP() << "it has no use for a start";
      Groups groups;
      groups.add(sequence(kCount - kLeftOut));
      groups.add(sequence(kCount / 2));
      const std::vector<int> fitted{kCount - kLeftOut - 1, kCount / 2};
      const std::vector<const MeanStart*> starts(2, start.get());
      Batch cold = backend->allocate({groups.total(), 1, tangent_size(n)}),
            warm = backend->allocate(cold.view().shape());
      backend->tangent_space(matrices, groups, fitted, cold, {.tolerance = 1e-12});
      EXPECT_THAT(backend->tangent_space(matrices, groups, fitted, warm, {.starts = starts}).get(),
                  Each(Status::ok));
      EXPECT_THAT(backend->downloaded(warm), Pointwise(DoubleNear(2e-8), backend->downloaded(cold)))
          << n << " " << outlier;
    }
  }
}

TEST_P(Riemann, AToleranceNearTheRoundingFloorIsMet) {
  if (!is_float64()) GTEST_SKIP() << "float32 stops at its rounding floor";
  const Index pairs = GetParam().largest_order < 256 ? 4 : 300;
  Groups groups;
  for (Index g = 0; g < pairs; ++g) groups.add(sequence(2, 2 * g));
  for (const Index n : {5, 6, 7}) {
    const Batch matrices = uploaded(random_covariances(2 * pairs, n, 10, 1));
    Batch means = backend->allocate({pairs, n, n}), out = backend->allocate({2 * pairs, 1, tangent_size(n)});
    ASSERT_THAT(backend->riemannian_mean(matrices, groups, means, {.tolerance = 1e-14}).get(),
                Each(Status::ok));
    backend->tangent_map(matrices, groups, means, out);
    // The mean of a pair is its midpoint, so their tangent vectors are opposite.
    const std::vector<double> vectors = backend->downloaded(out);
    const Index size = tangent_size(n);
    for (Index e = 0; e < pairs * size; ++e)
      ASSERT_NEAR(vectors[e + e / size * size], -vectors[e + e / size * size + size], 1e-13) << n;
  }
}

TEST_P(Riemann, TheMeanOfDiagonalMatricesIsTheirGeometricMean) {
  const Batch matrices = uploaded({{3, 2, 2}, {1, 0, 0, 1000, 2, 0, 0, 0.001, 4, 0, 0, 27}});
  EXPECT_THAT(backend->downloaded(mean_of(matrices)), Pointwise(DoubleNear(accuracy()), {2, 0, 0, 3}));
}

TEST_P(Riemann, TheMeanCommutesWithCongruence) {
  const Batch matrices = uploaded(random_covariances(11, 5, 10, 1));
  const Batch transform = uploaded(random_covariances(1, 5, 3, 2));
  EXPECT_THAT(
      backend->downloaded(mean_of(transformed(matrices, transform))),
      Pointwise(DoubleNear(accuracy()), backend->downloaded(transformed(mean_of(matrices), transform))));
}

TEST_P(Riemann, TangentVectorsAtTheMeanSumToZero) {
  for (const Index n : {2, 10}) expect_tangent_vectors_sum_to_zero(random_covariances(13, n, 100, 3));
}

TEST_P(Riemann, TheMeanOfWidelySpreadMatricesConverges) {
  for (const Index n : {2, 4, 12}) {
    HostBatch matrices{{7, n, n}, {}};
    for (unsigned k = 0; k < 7; ++k) {
      const double scale = std::pow(10.0, k % 4);
      for (const double value : random_covariances(1, n, is_float64() ? 1e6 : 1e2, k).values) {
        matrices.values.push_back(scale * value);
      }
    }
    expect_tangent_vectors_sum_to_zero(matrices);
  }
}

TEST_P(Riemann, DistanceAndTangentVectorMatchTheirClosedForms) {
  // At the reference 4 I the matrix has the logarithm log(3) [[1, 1], [1, 1]].
  const Batch matrix = uploaded({{1, 2, 2}, {20, 16, 16, 20}}),
              reference = uploaded({{1, 2, 2}, {4, 0, 0, 4}});
  Batch distance = backend->allocate({1, 1, 1});
  Batch vector = backend->allocate({1, 1, 3});
  EXPECT_THAT(backend->riemannian_distance(matrix, whole(1), reference, distance).get(), Each(Status::ok));
  EXPECT_THAT(backend->tangent_map(matrix, whole(1), reference, vector).get(), Each(Status::ok));
  const double log3 = std::log(3);
  EXPECT_NEAR(backend->downloaded(distance)[0], 2 * log3, 50 * epsilon());
  EXPECT_THAT(backend->downloaded(vector),
              Pointwise(DoubleNear(50 * epsilon()), {log3, std::numbers::sqrt2 * log3, log3}));
}

TEST_P(Riemann, ASingularMemberFailsOnlyItsOwnGroup) {
  for (const Index n : {2, 4, 34}) {
    HostBatch matrices = random_covariances(7, n, 10, 4);
    std::fill_n(&matrices.values[6 * n * n], n * n, 0.0);
    const Batch all = uploaded(matrices);
    Groups groups = whole(7);
    groups.add(sequence(6));
    Batch means = backend->allocate({2, n, n});
    EXPECT_THAT(backend->riemannian_mean(all, groups, means, {}).get(),
                ElementsAre(Status::singular, Status::ok));
    EXPECT_THAT(backend->downloaded(means.view().slice(1, 1)),
                Pointwise(DoubleNear(GetParam().repeats_bits ? 0 : accuracy()),
                          backend->downloaded(mean_of(all.view().slice(0, 6)))));

    Batch vectors = backend->allocate({13, 1, tangent_size(n)});
    EXPECT_THAT(backend->tangent_space(all, groups, std::vector{5, 5}, vectors, {}).get(),
                ElementsAre(Status::singular, Status::ok));
  }
}

TEST_P(Riemann, RunningOutOfPassesIsReported) {
  Batch mean = backend->allocate({1, 4, 4});
  EXPECT_THAT(
      backend->riemannian_mean(uploaded(random_covariances(5, 4, 10, 5)), whole(5), mean, {.max_passes = 0})
          .get(),
      ElementsAre(Status::not_converged));
}

EEGSWEEP_TEST_ON_EVERY_BACKEND(Riemann);

}  // namespace
}  // namespace eegsweep::kernels
