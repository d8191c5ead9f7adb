#include <gtest/gtest.h>

#include <cmath>
#include <deque>
#include <numbers>

#include "host/learning/joint_diagonalization.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/learning/lasso.hpp"
#include "kernels/learning/lda.hpp"
#include "kernels/learning/logistic.hpp"
#include "kernels/learning/mutual_information.hpp"
#include "kernels/learning/svm.hpp"
#include "tests/support/labelled_features.hpp"
#include "tests/support/libsvm.hpp"

namespace eegsweep::host {
namespace {

using testing::LabelledFeatures;
using testing::libsvm_decisions;
using testing::normal_matrix;

TEST(Svm, BothSolversAgreeWithLibsvm) {
  unsigned seed = 0;
  for (const Index count : {1, 2, 5, 16, 90}) {
    for (const double separation : {0.0, 0.5, 5.0}) {
      for (const double c : {0.05, 1.0, 10.0}) {
        const LabelledFeatures data(61, count, 2, separation, ++seed);
        const Vector signs = signs_of(data.labels, 1), expected = libsvm_decisions(data.features, signs, c);
        const Matrix kernel = gram_of_rows(data.features);
        for (const SvmSolution& solution :
             {solve_svm(kernel, signs, c), solve_linear_svm(data.features, signs, c)}) {
          EXPECT_TRUE(solution.converged);
          const Vector decisions = product(kernel, solution.coefficients).array() + solution.bias;
          EXPECT_LT((decisions - expected).cwiseAbs().maxCoeff(), 2e-3)
              << count << " features, seed " << seed;
        }
      }
    }
  }
}

TEST(Svm, FoldsInLanesAgreeWithLibsvm) {
  for (const Index count : {1, 2, 3, 6, 8}) {
    for (const double c : {0.05, 1.0, 10.0}) {
      std::deque<LabelledFeatures> folds;
      std::vector<kernels::TrainingSet> sets;
      for (unsigned k = 0; k < 11; ++k) {
        const LabelledFeatures& data = folds.emplace_back(7 + 13 * k, count, 2, k % 4 * 1.5, k);
        sets.push_back({table_of(data.features), data.labels, 2});
      }

      for (const std::string& instruction_set : kernels::supported_instruction_sets()) {
        const kernels::LinearModels models =
            kernels::cpu_learner(instruction_set).fit_linear(sets, {kernels::LinearOptions::Kind::svm, c});
        for (Index k = 0; k < std::ssize(sets); ++k) {
          const LinearModel model{matrix_of(models.weights[k]), matrix_of(models.biases[k])};
          const Vector expected = libsvm_decisions(folds[k].features, signs_of(folds[k].labels, 1), c);
          EXPECT_LT((model(folds[k].features) - expected).cwiseAbs().maxCoeff(), 2e-3)
              << instruction_set << ", " << count << " features, c = " << c << ", fold " << k;
        }
      }
    }
  }
}

/// The second gamma leaves so many coefficients between their bounds that the whole kernel is formed after
/// all.
TEST(Svm, ALargeGaussianMachineMeetsTheOptimalityConditionsWithoutItsKernel) {
  constexpr Index kTrained = 2100;
  const LabelledFeatures data(kTrained + 20, 3, 2, 1.5, 4);
  const Matrix features = data.features.array() + 5;
  const std::vector<int> labels(data.labels.begin(), data.labels.begin() + kTrained);
  const Eigen::ArrayXd signs = signs_of(labels, 1);

  for (const double gamma : {0.3, 30.0}) {
    TrialProducts trials(table_of(features).top(kTrained), table_of(features).below(kTrained));
    const GaussianMachines found = fit_gaussian_machines(trials, gamma, {labels, Vector::Ones(2)}, 1).value();
    Vector decisions(features.rows());
    for (Index i = 0; i < features.rows(); ++i) {
      const Vector squares = (features.topRows(kTrained).rowwise() - features.row(i)).rowwise().squaredNorm();
      decisions[i] =
          found.model.weights.col(0).dot((-gamma * squares).array().exp().matrix()) + found.model.bias[0];
    }

    const Eigen::ArrayXd alpha = signs * found.model.weights.array();
    const Eigen::ArrayXd margins = signs * decisions.head(kTrained).array();
    EXPECT_TRUE((alpha >= 0 && alpha <= 1).all());
    EXPECT_NEAR(found.model.weights.sum(), 0, 1e-9);
    EXPECT_TRUE((alpha == 1 || margins > 1 - 1e-6).all() && (alpha == 0 || margins < 1 + 1e-6).all())
        << gamma;
    EXPECT_LT((found.test_outputs - decisions.tail(20)).cwiseAbs().maxCoeff(), 1e-9);
  }
}

/// Weak duality makes a small gap a proof of the optimum, whichever solver the size has chosen.
TEST(Svm, EachRegimeClosesTheDualityGapAlsoWithOffsetAndRepeatedFeatures) {
  for (const auto& [trials, count] : {std::pair(40, 20), std::pair(150, 40), std::pair(400, 20)}) {
    for (const double c : {0.01, 1.0, 100.0}) {
      LabelledFeatures data(trials, count, 2, 1, trials);
      data.features.col(1) = data.features.col(0);
      data.features.col(2).array() += 1000;
      data.features.row(2) = data.features.row(1);
      const Vector signs = signs_of(data.labels, 1);
      const LinearModel model = fit_linear_machines(data.features, {data.labels, Vector::Ones(2)}, c).value();
      const double primal = model.weights.squaredNorm() / 2 +
                            c * (1 - signs.array() * model(data.features).array()).max(0).sum();

      const Matrix kernel = gram_of_rows(data.features.rowwise() - data.features.colwise().mean());
      const Vector beta = solve_svm(kernel, signs, c).coefficients;
      const Eigen::ArrayXd alpha = signs.cwiseProduct(beta);
      ASSERT_TRUE((alpha >= 0 && alpha <= c).all() && std::abs(beta.sum()) < 1e-9 * c);
      EXPECT_NEAR(primal, alpha.sum() - beta.dot(product(kernel, beta).col(0)) / 2, 1e-5 * primal)
          << trials << " trials, c = " << c;
    }
  }
}

TEST(Svm, ConstantFeaturesPredictTheLargerClass) {
  const Vector signs = signs_of(std::vector{1, 0, 1, 1, 0}, 1);
  EXPECT_DOUBLE_EQ(solve_linear_svm(Matrix::Zero(5, 2), signs, 1).bias, 1);
}

TEST(Lasso, SolutionsMeetTheOptimalityConditionsEvenWithRepeatedAndSurplusFeatures) {
  const std::vector lambdas{2.0, 0.3, 0.15, 0.02, 0.001};
  for (unsigned seed = 0; seed < 20; ++seed) {
    LabelledFeatures data(30, seed % 2 == 0 ? 8 : 70, 2, 0.5, seed);
    data.features.col(3) = data.features.col(1);
    data.features.col(5) = data.features.col(0) - data.features.col(2);
    data.features.col(6).setConstant(4);
    const Matrix features = Standardizer(data.features)(data.features);
    const Vector targets = signs_of(data.labels, 1);
    const Matrix path = lasso_path(features, targets, lambdas);
    for (Index k = 0; k < path.cols(); ++k) {
      const Vector slopes =
          inner_products_of_columns(features, targets - product(features, path.col(k))) / 30;
      for (Index j = 0; j < slopes.size(); ++j) {
        const double allowed = path(j, k) == 0 ? std::clamp(slopes[j], -lambdas[k], lambdas[k])
                                               : std::copysign(lambdas[k], path(j, k));
        ASSERT_NEAR(slopes[j], allowed, 1e-8) << "seed " << seed << ", lambda " << lambdas[k];
      }
    }
  }
}

TEST(Lda, OneFeatureGivesTheTextbookLogOdds) {
  // Means 1 and 6, a pooled variance of 10 / 5, and priors of 2 to 3.
  const Matrix features = Vector{{0, 2, 4, 6, 8}};
  const LinearModel model = fit_lda_scores(features, std::vector{0, 0, 1, 1, 1}, 2);
  EXPECT_NEAR(model.weights(0, 0), 2.5, 1e-12);
  EXPECT_NEAR(model.bias[0], -2.5 * 3.5 + std::log(1.5), 1e-12);
}

TEST(Lda, RepeatingFeaturesChangesNoScore) {
  const LabelledFeatures data(20, 3, 3, 1, 1);
  const Matrix expected = fit_lda(data.features, data.labels, 3)(data.features);
  for (const int copies : {2, 9}) {
    const Matrix repeated = data.features.replicate(1, copies);
    EXPECT_TRUE(fit_lda(repeated, data.labels, 3)(repeated).isApprox(expected, 1e-9));
  }
}

TEST(Logistic, TheGradientVanishesAtTheSolution) {
  for (const int classes : {2, 4}) {
    for (const Index count : {3, 200}) {
      for (const double c : {0.01, 1.0, 1e4}) {
        const LabelledFeatures data(41, count, classes, 2, 7);
        const LinearModel model =
            fit_logistic(data.features, {data.labels, Vector::Ones(classes)}, c).value();
        const Matrix scores = model(data.features);
        Matrix errors = classes == 2 ? Matrix(1 / (1 + (-scores).array().exp()))
                                     : Matrix(log_softmax(scores).array().exp());
        for (Index k = 0; k < errors.rows(); ++k)
          errors(k, classes == 2 ? 0 : data.labels[k]) -= classes == 2 ? data.labels[k] : 1;
        EXPECT_LT((c * inner_products_of_columns(data.features, errors) + model.weights).norm(),
                  1e-6 * model.weights.norm());
        EXPECT_LT(errors.colwise().sum().norm(), 1e-7);
      }
    }
  }
}

TEST(MutualInformation, ParzenEstimateEqualsItsDefinition) {
  for (const double outlier : {0.0, 30.0, 1e4}) {
    LabelledFeatures data(50, 1, 2, 1, 3);
    data.features(0, 0) += outlier;
    const Vector x = data.features;
    Matrix density = Matrix::Zero(50, 2);
    for (int c = 0; c < 2; ++c) {
      const Vector own = x(Eigen::seq(c, Eigen::last, 2));
      const double h = std::pow(4.0 / 75, 0.2) * std::sqrt((own.array() - own.mean()).square().sum() / 24);
      for (const double source : own)
        density.col(c).array() += (-((x.array() - source) / h).square() / 2).exp() / h;
    }
    double expected = 1;
    for (Index k = 0; k < 100; ++k) {
      const double posterior = density(k / 2, k % 2) / density.row(k / 2).sum();
      if (posterior > 0) expected += posterior * std::log2(posterior) / 50;
    }
    EXPECT_NEAR(parzen_information(x, data.labels, 2), expected, 1e-9);
  }
}

TEST(MutualInformation, BinnedEstimateIsOneBitForASplitAndNoneForAShuffle) {
  const std::vector<int> bins = binned(Vector{{0.0, 0.1, 0.9, 1.0}}, 2);
  EXPECT_DOUBLE_EQ(discrete_information(bins, std::vector{0, 0, 1, 1}), 1);
  EXPECT_NEAR(discrete_information(bins, std::vector{0, 1, 0, 1}), 0, 1e-15);
}

TEST(Products, EqualEigensOwnAtEveryEdgeOfATile) {
  for (const auto& [rows, depth, cols] :
       {std::array<Index, 3>{1, 1, 1}, {37, 5, 1}, {3, 300, 2}, {13, 129, 25}, {50, 7, 33}}) {
    const Matrix a = normal_matrix(rows, depth, 1), b = normal_matrix(depth, cols, 2),
                 expected = a.lazyProduct(b);
    EXPECT_TRUE(product(a, b).isApprox(expected, 1e-14));
    EXPECT_TRUE(inner_products_of_columns(a.transpose(), b).isApprox(expected, 1e-14));
    EXPECT_TRUE(inner_products_of_rows(a, b.transpose()).isApprox(expected, 1e-14));
    EXPECT_TRUE(gram_of_rows(a).isApprox(product(a, a.transpose()), 1e-14));
    EXPECT_TRUE(inner_products_of_columns(b, b).isApprox(product(b.transpose(), b), 1e-14));
  }
}

TEST(JointDiagonalization, UnmixesMatricesThatShareTheirSources) {
  const Matrix mixing = normal_matrix(5, 5, 1);
  std::vector<Matrix> matrices(4);
  for (unsigned k = 0; k < 4; ++k)
    matrices[k] = gram_of_rows(mixing * Vector(normal_matrix(5, 1, 2 + k).array().exp()).asDiagonal());
  const Matrix recovered = product(joint_diagonalizer(matrices, 20).point, mixing).cwiseAbs();
  for (Index i = 0; i < 5; ++i) EXPECT_NEAR(recovered.row(i).maxCoeff() / recovered.row(i).sum(), 1, 1e-5);
}

}  // namespace
}  // namespace eegsweep::host
