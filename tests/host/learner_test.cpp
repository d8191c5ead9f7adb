// Each instruction set's learner against LIBSVM and the reference learner, whose solvers learning_test.cpp
// checks.

#include <gtest/gtest.h>

#include <deque>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/reference_learner.hpp"
#include "tests/support/labelled_features.hpp"
#include "tests/support/libsvm.hpp"

namespace eegsweep::host {
namespace {

using Linear = kernels::LinearOptions::Kind;

/// Problems of many sizes in one batch. Some have uneven classes, a repeated or constant feature, or tied
/// trials.
struct MixedBatch {
  MixedBatch() {
    unsigned seed = 0;
    for (const Index count : {1, 2, 3, 6, 17}) {
      for (const Index trials : {11, 75}) {
        for (const double separation : {0.0, 1.0, 6.0}) {
          ++seed;
          const int classes = seed % 4 == 0 ? 3 : 2;
          testing::LabelledFeatures& own = data.emplace_back(trials, count, classes, separation, seed);
          if (seed % 3 == 1) std::fill(own.labels.begin() + classes, own.labels.begin() + trials / 2, 0);
          if (seed % 5 == 0) own.features.col(count - 1) = own.features.col(0);
          if (seed % 7 == 0) own.features.col(count - 1).setConstant(2);
          if (seed % 8 == 1) own.features = own.features.array().round();
          sets.push_back({table_of(own.features), own.labels, classes});
          features.push_back(sets.back().features);
        }
      }
    }
  }

  std::deque<testing::LabelledFeatures> data;
  std::vector<kernels::TrainingSet> sets;
  std::vector<kernels::Table> features;
};

class LearnerTest : public ::testing::TestWithParam<std::string> {
 protected:
  static void expect_near(const kernels::Tables& found, const kernels::Tables& expected, double tolerance) {
    for (Index k = 0; k < expected.size(); ++k) {
      const Matrix wanted = matrix_of(expected[k]);
      EXPECT_LE((matrix_of(found[k]) - wanted).cwiseAbs().maxCoeff<Eigen::PropagateNaN>(),
                tolerance * (1 + wanted.cwiseAbs().maxCoeff()))
          << "problem " << k;
    }
  }

  kernels::Tables outputs(const kernels::Learner& own, kernels::LinearOptions options) const {
    const kernels::LinearModels models = own.fit_linear(batch.sets, options);
    EXPECT_EQ(models.statuses, kernels::Statuses(batch.sets.size()));
    return own.apply_linear(batch.features, models.weights, models.biases);
  }

  const kernels::Learner& learner = kernels::cpu_learner(GetParam());
  kernels::ReferenceLearner reference;
  MixedBatch batch;
};

TEST_P(LearnerTest, LinearModelsEqualTheReference) {
  for (const bool is_balanced : {false, true}) {
    for (const Linear kind : {Linear::lda, Linear::lda_scores})
      expect_near(outputs(learner, {kind, 1, 0, is_balanced}), outputs(reference, {kind, 1, 0, is_balanced}),
                  1e-10);
    for (const double c : {0.02, 1.0, 30.0})
      expect_near(outputs(learner, {Linear::svm, c, 0, is_balanced}),
                  outputs(reference, {Linear::svm, c, 0, is_balanced}), 2e-5);
  }
}

TEST_P(LearnerTest, SvmAgreesWithLibsvm) {
  const kernels::Tables found = outputs(learner, {Linear::svm});
  for (Index k = 0; k < found.size(); ++k) {
    if (batch.sets[k].classes > 2) continue;
    const Vector expected =
        testing::libsvm_decisions(batch.data[k].features, signs_of(batch.sets[k].labels, 1), 1);
    EXPECT_LT((matrix_of(found[k]) - expected).cwiseAbs().maxCoeff(), 2e-3) << "problem " << k;
  }
}

TEST_P(LearnerTest, ScalingAndLassoEqualTheReference) {
  const kernels::Scalings found = learner.fit_scaling(batch.features),
                          expected = reference.fit_scaling(batch.features);
  const kernels::Tables scaled = reference.apply_scaling(batch.features, expected.means, expected.scales);
  expect_near(learner.apply_scaling(batch.features, found.means, found.scales), scaled, 1e-14);
  for (Index k = 0; k < scaled.size(); ++k) batch.sets[k].features = scaled[k];
  const std::vector lambdas{0.9, 0.15, 0.004};
  expect_near(learner.lasso(batch.sets, 1, lambdas), reference.lasso(batch.sets, 1, lambdas), 1e-9);
}

TEST_P(LearnerTest, AResultDoesNotDependOnTheRestOfItsBatch) {
  for (const Linear kind : {Linear::lda, Linear::svm}) {
    const kernels::LinearModels all = learner.fit_linear(batch.sets, {kind});
    for (Index k = 0; k < all.weights.size(); ++k)
      EXPECT_EQ(matrix_of(learner.fit_linear({&batch.sets[k], 1}, {kind}).weights[0]),
                matrix_of(all.weights[k]));
  }
}

TEST_P(LearnerTest, ScoresMatchAHandCalculationWithTies) {
  const std::vector labels{0, 0, 0, 1, 1}, predictions{0, 0, 1, 1, 1};
  const std::vector decisions{-2.0, -1.0, 1.0, 1.0, 3.0};
  const kernels::TestedSet one_class{std::span(labels).last(2), std::span(predictions).last(2),
                                     std::span(decisions).last(2), 2};
  const std::vector<kernels::Scores> scores =
      learner.score(std::vector<kernels::TestedSet>{{labels, predictions, decisions, 2}, one_class});
  EXPECT_DOUBLE_EQ(scores[0].accuracy, 0.8);
  EXPECT_DOUBLE_EQ(scores[0].balanced_accuracy, 5.0 / 6);
  EXPECT_DOUBLE_EQ(scores[0].kappa, (0.8 - 0.48) / (1 - 0.48));
  EXPECT_DOUBLE_EQ(scores[0].auc, 5.5 / 6);
  EXPECT_TRUE(std::isnan(scores[1].auc));
}

TEST_P(LearnerTest, RefusesArgumentsThatDoNotFit) {
  const kernels::LinearModels models = learner.fit_linear(batch.sets, {});
  std::ranges::reverse(batch.features);
  EXPECT_THROW(learner.apply_linear(batch.features, models.weights, models.biases), std::invalid_argument);
  EXPECT_THROW(learner.lasso(batch.sets, 1, std::vector{0.1, 0.2}), std::invalid_argument);
  batch.data[0].labels[0] = 2;
  EXPECT_THROW(learner.fit_linear(batch.sets, {}), std::invalid_argument);
}

INSTANTIATE_TEST_SUITE_P(On, LearnerTest, ::testing::ValuesIn(kernels::supported_instruction_sets()));

}  // namespace
}  // namespace eegsweep::host
