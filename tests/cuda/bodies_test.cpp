// The emulator's eye for missing barriers, and the kernels whose faults the back end would hide: a wrong
// Hessian only slows a search, and a Cholesky factor that fails is replaced by an eigendecomposition.

#include <gmock/gmock.h>

#include <Eigen/Core>

#include "kernels/checks/conformance.hpp"
#include "kernels/checks/decoding.hpp"
#include "kernels/checks/random_problems.hpp"
#include "kernels/cuda/bodies/csp.hpp"
#include "kernels/cuda/bodies/hessian.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "tests/cuda/emulated.hpp"

namespace eegsweep::kernels {
namespace {

using emulator::Order;
using testing::emulated_backend;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

template <class Kernel>
bool runs(const Kernel& kernel) {
  return emulator::run_grid(kernel.geometry(), kernel);
}

RowMatrix random_covariance(int n, double condition, unsigned seed) {
  return RowMatrix::Map(random_covariances(1, n, condition, seed).values.data(), n, n);
}

/// Returns the rank that the kernel is sure of, or zero.
int cholesky_rank(const RowMatrix& matrix, RowMatrix& whitener) {
  const auto n = static_cast<int>(matrix.rows());
  whitener.resize(n, n);
  int rank = 0;
  return runs(cuda::WhitenByCholesky<double>{matrix.data(), 1, n, whitener.data(), &rank}) ? rank : -1;
}

bool whitens_by_cholesky(int n) {
  const RowMatrix matrix = random_covariance(n, 1e4, 1);
  RowMatrix whitener;
  return cholesky_rank(matrix, whitener) == n &&
         (whitener.lazyProduct(matrix).eval().lazyProduct(whitener.transpose())).isIdentity(1e-10);
}

TEST(CudaBodies, ACholeskyFactorWhitensAMatrixOfFullRank) {
  emulator::settings() = {};
  for (const int n : {9, 32, 33, 70}) EXPECT_TRUE(whitens_by_cholesky(n)) << n;
}

TEST(CudaBodies, ACholeskyFactorClaimsNoRankThatMayNotBeFull) {
  emulator::settings() = {};
  RowMatrix whitener;
  for (const double least : {1e-16, 0.0, -1.0, std::nan("")}) {
    RowMatrix matrix = RowMatrix::Identity(9, 9);
    matrix(4, 4) = least;
    EXPECT_EQ(cholesky_rank(matrix, whitener), 0) << least;
  }
  EXPECT_EQ(cholesky_rank(-RowMatrix::Identity(9, 9), whitener), 0);
  EXPECT_EQ(cholesky_rank(RowMatrix::Ones(9, 9), whitener), 0);
}

/// log(exp(-X/2) C exp(-X/2)), whose derivative in the step X is minus the Hessian.
std::vector<double> logarithm_after_step(Backend& reference, const RowMatrix& matrix, const RowMatrix& step) {
  const Index n = matrix.rows();
  const auto uploaded = [&](const RowMatrix& own) {
    return reference.uploaded(std::span(own.data(), n * n), {1, n, n});
  };
  Batch whitener = reference.allocate({1, n, n});
  Batch moved = reference.allocate({1, n, n});
  Batch logarithm = reference.allocate({1, n, n});
  reference.matrix_function(MatrixFunction::exp, uploaded(-step / 2), whitener);
  reference.congruence(uploaded(matrix), whitener, std::vector<Range>{{0, 1}}, moved);
  reference.matrix_function(MatrixFunction::log, moved, logarithm);
  return reference.downloaded(logarithm);
}

TEST(CudaBodies, TheHessianIsTheDerivativeOfTheLogarithm) {
  constexpr double kLength = 1e-5;
  emulator::settings() = {};
  const auto reference = make_reference_backend();
  for (const int n : {1, 2, 5, 22, 64}) {
    const HostBatch input = random_covariances(1, n, 1e3, 1);
    const RowMatrix direction = random_covariance(n, 10, 2);
    Batch values = reference->allocate({1, 1, n});
    Batch vectors = reference->allocate({1, n, n});
    reference->eigendecompose(reference->uploaded(input.values, input.shape), values, vectors);
    std::vector<double> logs = reference->downloaded(values);
    for (double& value : logs) value = std::log(value);

    std::vector<double> product(input.values.size());
    ASSERT_TRUE(runs(cuda::HessianProducts<double>{{.log_values = logs.data(),
                                                    .vectors = reference->downloaded(vectors).data(),
                                                    .directions = {direction.data()},
                                                    .products = product.data(),
                                                    .count = 1,
                                                    .n = n}}));

    const RowMatrix matrix = RowMatrix::Map(input.values.data(), n, n);
    std::vector<double> expected = logarithm_after_step(*reference, matrix, -kLength * direction);
    const std::vector<double> ahead = logarithm_after_step(*reference, matrix, kLength * direction);
    for (std::size_t e = 0; e < expected.size(); ++e) expected[e] = (expected[e] - ahead[e]) / (2 * kLength);
    EXPECT_THAT(product, ::testing::Pointwise(::testing::DoubleNear(1e-6), expected)) << n;
  }
}

/// The widest margin between -1 and 3 puts 7 at 3. It needs no index that a race could spoil.
bool separates_two_trials(Backend& backend) {
  const std::vector train{0, 1}, test{2};
  const FoldTrials fold{train, test, train};
  const Batch values = backend.uploaded(std::vector{-1.0, 3.0, 7.0}, {3, 1, 1});
  const FeatureColumns part{FeatureColumns::Kind::vectors, values, {0}};
  const std::vector<double> scores =
      test_scores_of(tables_on(backend, {{fold}, 2}, {&part, 1}), {LinearOptions::Kind::svm});
  return scores.size() == 1 && std::abs(scores.front() - 3) < 1e-8;
}

/// Whether the kernels that between them use every barrier agree with the reference.
bool barrier_users_agree(const emulator::Settings& settings) {
  const auto backend = emulated_backend(settings);
  const std::pair<const char*, CheckSize> cases[] = {{"filter_bank", {3, 2}},
                                                     {"shrinkage", {4, 2}},
                                                     {"riemannian_mean", {9, 4}},
                                                     {"log", {34, 2}},
                                                     {"congruence", {22, 2}}};
  try {
    for (const auto& [kernel, size] : cases) {
      if (!check_against_reference(*backend, kernel, size).passed()) return false;
    }
    return separates_two_trials(*backend) && whitens_by_cholesky(17);
  } catch (const std::runtime_error&) {
    return false;
  }
}

TEST(Emulator, CatchesTheRemovalOfEachBarrier) {
  ASSERT_TRUE(barrier_users_agree({}));
  const std::set<std::string> barriers = emulator::barriers_reached();
  EXPECT_EQ(barriers.size(), EEGSWEEP_BARRIER_COUNT);
  for (const std::string& barrier : barriers) {
    EXPECT_FALSE(barrier_users_agree({Order::forward, barrier}) &&
                 barrier_users_agree({Order::reverse, barrier}) &&
                 barrier_users_agree({Order::shuffled, barrier}))
        << "nothing went wrong without " << barrier;
  }
}

TEST(Emulator, CatchesABarrierThatOnlySomeThreadsReach) {
  EXPECT_FALSE(emulator::run_grid({1, 32, 0}, [](emulator::Block block) {
    if (block.rank() < 16) block.sync();
  }));
}

}  // namespace
}  // namespace eegsweep::kernels
