// Each back end's selection and classifiers against the reference learner, whose solvers tests/host checks
// against LIBSVM and closed forms.

#include <gmock/gmock.h>

#include <cmath>
#include <deque>

#include "kernels/checks/decoding.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "tests/support/backends.hpp"

namespace eegsweep::kernels {
namespace {

using Linear = LinearOptions::Kind;
using Merit = SelectionRule::Merit;

/// Folds of several sizes. Some have uneven or separable classes, a repeated or constant feature, or tied
/// trials.
struct AwkwardFolds {
  AwkwardFolds(int columns, int classes) : columns(columns), classes(classes) {
    for (const int trained : {12, 13, 15, 18, 41, 70}) {
      const int kind = static_cast<int>(folds.size()), first = static_cast<int>(values.size()) / columns;
      std::vector<int>& labels = lists.emplace_back(trained);
      for (int i = 0; i < trained; ++i) labels[i] = kind % 2 == 1 && i > trained / 2 ? 0 : i % classes;
      HostBatch table = random_normal({trained + kTested, 1, columns}, 100 * columns + kind);
      for (int i = 0; i < trained + kTested; ++i) {
        double* row = &table.values[i * columns];
        row[0] += i < trained ? labels[i] * (kind == 1 ? 8 : 0.7) : 0;
        if (kind == 2) row[columns - 1] = row[0];
        if (kind == 3 && columns > 1) row[columns - 1] = 2;
        // Either precision holds these exactly.
        const double steps = kind == 4 ? 2 : 1024;
        for (int j = 0; j < columns; ++j) values.push_back(std::round(row[j] * steps) / steps);
      }
      folds.push_back(
          {lists.emplace_back(sequence(trained)), lists.emplace_back(sequence(kTested, trained)), labels});
      firsts.push_back(first);
    }
  }

  FoldFeatures features(const Batch& source, const std::vector<int>& chosen) const {
    FeaturePart part{FeaturePart::Kind::vectors, source};
    for (const int fold : chosen) part.firsts.push_back(firsts[fold]);
    return {folds, chosen, {part}, classes, sequence(columns)};
  }
  Batch uploaded_to(Backend& backend) const {
    return backend.uploaded(values, {std::ssize(values) / columns, 1, columns});
  }
  std::vector<double> decoded(Backend& backend, const DecoderRule& rule,
                              const std::vector<int>& chosen = sequence(6)) const {
    return decoded_on(backend, features(uploaded_to(backend), chosen), rule);
  }

  static constexpr int kTested = 4;
  int columns, classes;
  std::deque<std::vector<int>> lists;
  std::vector<FoldTrials> folds;
  std::vector<int> firsts;
  std::vector<double> values;
};

class Decoders : public testing::BackendTest {
 protected:
  void expect_as_the_reference(const DecoderRule& rule, double tolerance,
                               const std::vector<int>& widths = {1, 3, 16}) {
    for (const int columns : widths) {
      const AwkwardFolds batch(columns, columns % 3 == 0 ? 3 : 2);
      const std::vector<double> found = batch.decoded(*backend, rule),
                                expected = batch.decoded(*make_reference_backend(), rule);
      ASSERT_FALSE(expected.empty());
      ASSERT_EQ(found.size(), expected.size()) << columns << " columns";
      for (std::size_t k = 0; k < found.size(); ++k)
        EXPECT_NEAR(found[k], expected[k], tolerance * (1 + std::abs(expected[k])))
            << columns << " columns, value " << k;
    }
  }
};

TEST_P(Decoders, LdaEqualsTheReferenceAlsoWithoutFullRank) {
  expect_as_the_reference({.classifier = {false, {Linear::lda}}}, 1e-8);
  expect_as_the_reference({.classifier = {false, {Linear::lda, 1, 0, true}}}, 1e-8, {3});
}

TEST_P(Decoders, SvmEqualsTheReference) {
  for (const double c : {1e-3, 1.0, 100.0})
    expect_as_the_reference({.classifier = {false, {Linear::svm, c, 0, c < 1}, c == 1}}, 50 * kSvmTolerance);
}

TEST_P(Decoders, LogisticRegressionEqualsTheReference) {
  for (const double c : {0.1, 1e3})
    expect_as_the_reference({.classifier = {false, {Linear::logistic, c, 0, c < 1}}}, 1e-6);
}

// With this many features a GPU's block has several warps, and takes the inner products in tiles. The widths
// give two and three classes, and folds with fewer and with more trials than features.
TEST_P(Decoders, ManyFeaturesEqualTheReference) {
  expect_as_the_reference({.classifier = {false, {Linear::logistic, 0.1}}}, 1e-6, {35, 36, 100});
  expect_as_the_reference({.classifier = {false, {Linear::svm, 1e-2}}}, 50 * kSvmTolerance, {35});
}

TEST_P(Decoders, SelectionEqualsTheReference) {
  for (const double lambda : {0.01, 0.15, 2.0})
    expect_as_the_reference({{Merit::lasso, 2, lambda}, false, {true}}, 0, {3, 16});
  expect_as_the_reference({{Merit::information, 2}, false, {true}}, 0, {3});
}

TEST_P(Decoders, ParzenInformationEqualsTheReferenceAndIgnoresOtherFeatures) {
  if (backend->learner() == nullptr) GTEST_SKIP() << "it has no learner in main memory";
  constexpr Index kColumns = 19;
  for (const Index trials : {5, 36, 150}) {
    const int classes = trials == 36 ? 3 : 2;
    std::vector<int> labels(trials);
    for (Index k = 0; k < trials; ++k) labels[k] = static_cast<int>(k % 4 % classes);

    // Some columns tell the class, and the first three are constant, have an outlier, and have ties.
    std::vector<double> values = random_normal({1, kColumns, trials}, trials).values;
    for (Index e = 0; e < kColumns * trials; ++e) {
      const Index column = e / trials;
      values[e] += 0.3 * static_cast<double>(column * labels[e % trials]) - 20;
    }
    std::fill_n(values.begin(), trials, 2.0);
    values[trials] = 1e4;
    for (double& value : std::span(values).subspan(2 * trials, trials)) value = std::round(value);

    const auto information_by = [&](const Backend& source, Range columns) {
      const TrainingSet set{{&values[columns.first * trials], trials, columns.count}, labels, classes};
      const Tables bits = source.learner()->information({&set, 1}, 0);
      return std::vector(bits[0].values, bits[0].values + columns.count);
    };
    const std::vector<double> found = information_by(*backend, {0, kColumns});
    EXPECT_THAT(found, ::testing::Pointwise(::testing::DoubleNear(1e-10),
                                            information_by(*make_reference_backend(), {0, kColumns})));
    for (Index j = 0; j < kColumns; ++j) EXPECT_EQ(information_by(*backend, {j, 1}).front(), found[j]);
  }
}

TEST_P(Decoders, AResultDoesNotDependOnTheRestOfItsBatch) {
  const AwkwardFolds batch(14, 2);
  const DecoderRule rule{.classifier = {false, {Linear::svm}}};
  const std::vector<double> alone = batch.decoded(*backend, rule, {0}),
                            with_larger = batch.decoded(*backend, rule, {0, 4});
  EXPECT_THAT(std::span(with_larger).first(AwkwardFolds::kTested), ::testing::ElementsAreArray(alone));
}

TEST_P(Decoders, ADeviceFlagsWhatIsNotFiniteAndRefusesWhatDoesNotFit) {
  DeviceLearner* learner = backend->device_learner();
  if (learner == nullptr) GTEST_SKIP() << "it has no device";
  AwkwardFolds batch(3, 2);
  batch.values[batch.firsts[1] * 3] = std::nan("");
  const Batch source = batch.uploaded_to(*backend);
  const DecoderRule rule{{Merit::lasso, 2, 0.1}, true, {false, {Linear::svm}}};
  FoldFeatures features = batch.features(source, {0, 1, 5});
  EXPECT_THAT(learner->decode(features, rule).get().has_failed, ::testing::ElementsAre(0, 1, 0));
  ++features.parts.front().firsts.back();
  EXPECT_THROW(learner->decode(features, rule), std::invalid_argument);
  batch.lists.front().front() = 2;
  EXPECT_THROW(learner->decode(batch.features(source, {0}), rule), std::invalid_argument);
}

EEGSWEEP_TEST_ON_EVERY_BACKEND(Decoders);

}  // namespace
}  // namespace eegsweep::kernels
