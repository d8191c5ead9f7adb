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
/// From features to some numbers, of which there are none if a problem failed.
using Decode = std::function<std::vector<double>(const FoldTables&)>;

Decode scores_by(LinearOptions options, bool standardizes = false) {
  return [=](const FoldTables& features) {
    return test_scores_of(standardizes ? features.standardized() : features, options);
  };
}

/// The two best columns, and then their values.
Decode best_by(const std::function<Merits(const FoldTables&)>& measure) {
  return [=](const FoldTables& features) {
    const FoldTables best = features.best_columns(measure(features), 2, {}).in_main_memory();
    std::vector<double> numbers = numbers_in(best.host());
    for (Index p = 0; p < best.size(); ++p)
      std::ranges::copy(best.kept()->get()[p], std::back_inserter(numbers));
    return numbers;
  };
}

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

  FoldTables tables(Backend& backend, const std::vector<int>& chosen = sequence(6)) const {
    const Batch source = backend.uploaded(values, {std::ssize(values) / columns, 1, columns});
    FeatureColumns part{FeatureColumns::Kind::vectors, source};
    for (const int fold : chosen) part.firsts.push_back(firsts[fold]);
    return tables_on(backend, *folds_at(chosen), {&part, 1});
  }
  SharedFolds folds_at(const std::vector<int>& chosen) const {
    Folds some{{}, classes};
    for (const int fold : chosen) some.list.push_back(folds[fold]);
    return std::make_shared<const Folds>(some);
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
  void expect_as_the_reference(const Decode& decode, double tolerance,
                               const std::vector<int>& widths = {1, 3, 16}) {
    for (const int columns : widths) {
      const AwkwardFolds batch(columns, columns % 3 == 0 ? 3 : 2);
      const std::vector<double> found = decode(batch.tables(*backend)),
                                expected = decode(batch.tables(*make_reference_backend()));
      ASSERT_FALSE(expected.empty());
      ASSERT_EQ(found.size(), expected.size()) << columns << " columns";
      for (std::size_t k = 0; k < found.size(); ++k)
        EXPECT_NEAR(found[k], expected[k], tolerance * (1 + std::abs(expected[k])))
            << columns << " columns, value " << k;
    }
  }
};

TEST_P(Decoders, LdaEqualsTheReferenceAlsoWithoutFullRank) {
  expect_as_the_reference(scores_by({Linear::lda}), 1e-8);
  expect_as_the_reference(scores_by({Linear::lda, 1, 0, true}), 1e-8, {3});
}

TEST_P(Decoders, SvmEqualsTheReference) {
  for (const double c : {1e-3, 1.0, 100.0})
    expect_as_the_reference(scores_by({Linear::svm, c, 0, c < 1}, c == 1), 50 * kSvmTolerance,
                            {1, 2, 3, 6, 7, 16});
}

TEST_P(Decoders, LogisticRegressionEqualsTheReference) {
  for (const double c : {0.1, 1e3}) expect_as_the_reference(scores_by({Linear::logistic, c, 0, c < 1}), 1e-6);
}

TEST_P(Decoders, ElasticNetEqualsTheReference) {
  expect_as_the_reference(scores_by({Linear::logistic, 1, 0.5, true}), 1e-5, {3, 16});
}

TEST_P(Decoders, ShrunkLdaEqualsTheReference) {
  expect_as_the_reference(scores_by({Linear::shrunk_lda}), 1e-7, {1, 3, 16, 35});
}

TEST_P(Decoders, GaussianSvmEqualsTheReference) {
  for (const auto& [c, gamma] : {std::pair(1.0, 0.0), std::pair(100.0, 0.01), std::pair(0.1, 10.0)}) {
    const LinearOptions options{Linear::svm, c, 0, c < 1};
    const Decode decode = [options, rate = gamma](const FoldTables& features) {
      return numbers_in(features.gaussian_svm_test_scores(options, rate).get());
    };
    expect_as_the_reference(decode, 50 * kSvmTolerance, {2, 3});
  }
}

// On a device, a selection is filled up with columns of zeros, which must count as no features.
TEST_P(Decoders, ColumnsThatFillUpASelectionChangeNoModel) {
  const auto some_of = [](const FoldTables& features) {
    ColumnLists columns;
    for (Index p = 0; p < features.size(); ++p) columns.add(sequence(2 + p % 2));
    return features.with_columns(columns, 7);
  };
  expect_as_the_reference(
      [&](const FoldTables& all) { return test_scores_of(some_of(all), {Linear::shrunk_lda}); }, 1e-7, {8});
  expect_as_the_reference(
      [&](const FoldTables& all) {
        return numbers_in(some_of(all).standardized().gaussian_svm_test_scores({Linear::svm}, 0).get());
      },
      50 * kSvmTolerance, {8});
}

// With this many features a GPU's block has several warps, and takes the inner products in tiles. The widths
// give two and three classes, and folds with fewer and with more trials than features.
TEST_P(Decoders, ManyFeaturesEqualTheReference) {
  expect_as_the_reference(scores_by({Linear::logistic, 0.1}), 1e-6, {35, 36, 100});
  expect_as_the_reference(scores_by({Linear::svm, 1e-2}), 50 * kSvmTolerance, {35});
}

TEST_P(Decoders, SelectionEqualsTheReference) {
  for (const double lambda : {0.01, 0.15, 2.0})
    expect_as_the_reference(
        best_by([=](const FoldTables& features) { return features.lasso_merits(lambda); }), 0, {3, 16});
  expect_as_the_reference(best_by([](const FoldTables& features) { return features.information(0); }), 0,
                          {3});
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

/// Many features tie but for rounding, so only equal bits keep a selection as it is.
TEST_P(Decoders, BinnedInformationHasTheBitsOfTheReference) {
  if (backend->learner() == nullptr) GTEST_SKIP() << "it has no learner in main memory";
  for (const int classes : {2, 3}) {
    const AwkwardFolds batch(11, classes);
    for (const int bins : {2, 7, 10}) {
      EXPECT_EQ(numbers_in(batch.tables(*backend).information(bins).values.get()),
                numbers_in(batch.tables(*make_reference_backend()).information(bins).values.get()))
          << classes << " classes, " << bins << " bins";
    }
  }
}

TEST_P(Decoders, AFoldHasTheSameBitsInAnyLaneAndBesideAnyOthers) {
  if (backend->learner() == nullptr) GTEST_SKIP() << "it has no lanes";
  const std::vector<int> order{5, 4, 3, 2, 1, 0, 2, 4, 5, 1, 3};
  for (const int columns : {1, 2, 5}) {
    const AwkwardFolds batch(columns, 2);
    for (const LinearOptions options :
         {LinearOptions{Linear::svm}, {Linear::svm, 10, 0, true}, {Linear::lda}}) {
      std::vector<double> each_alone;
      for (const int fold : order)
        std::ranges::copy(scores_by(options)(batch.tables(*backend, {fold})), std::back_inserter(each_alone));
      ASSERT_FALSE(each_alone.empty());
      EXPECT_EQ(scores_by(options)(batch.tables(*backend, order)), each_alone) << columns << " columns";
    }
  }
}

TEST_P(Decoders, AResultDoesNotDependOnTheRestOfItsBatch) {
  const AwkwardFolds batch(14, 2);
  const std::vector<double> alone = scores_by({Linear::svm})(batch.tables(*backend, {0}));
  const std::vector<double> with_larger = scores_by({Linear::svm})(batch.tables(*backend, {0, 4}));
  EXPECT_THAT(std::span(with_larger).first(AwkwardFolds::kTested), ::testing::ElementsAreArray(alone));

  // A CPU solves these side by side, in lanes that have spare rows and end at different steps.
  const Decode logistic = scores_by({Linear::logistic, 50});
  const std::vector<double> together = logistic(batch.tables(*backend, {4, 1, 0}));
  EXPECT_THAT(std::span(together).last(AwkwardFolds::kTested),
              ::testing::ElementsAreArray(logistic(batch.tables(*backend, {0}))));
}

TEST_P(Decoders, TablesSideBySideHoldThePickedProblemsAndTheirChosenColumns) {
  const AwkwardFolds narrow(2, 2);
  const AwkwardFolds wide(5, 2);
  const FoldTables left = narrow.tables(*backend, {1, 4, 5});
  const FoldTables right = wide.tables(*backend);
  const FoldTables::Piece pieces[] = {{&left, {2, 0}}, {&left, {2, 0}}, {&right, {5, 1}}};
  ColumnLists columns;
  columns.add(std::vector{0, 3, 8});
  columns.add(std::vector{5});
  const FoldTables found =
      FoldTables::side_by_side(wide.folds_at({5, 1}), pieces).with_columns(columns, 4).in_main_memory();

  const auto column = [](const AwkwardFolds& batch, int fold, int j) {
    std::vector<double> values;
    values.reserve(batch.folds[fold].rows());
    for (Index i = 0; i < batch.folds[fold].rows(); ++i)
      values.push_back(batch.values[(batch.firsts[fold] + i) * batch.columns + j]);
    return values;
  };
  std::vector<double> expected;
  for (const auto& own : {column(narrow, 5, 0), column(narrow, 5, 1), column(wide, 5, 4), column(wide, 1, 1)})
    expected.insert(expected.end(), own.begin(), own.end());
  EXPECT_EQ(numbers_in(found.host()), expected);
}

TEST_P(Decoders, AFailureOnADeviceFollowsItsProblemAlone) {
  if (backend->table_maker() == nullptr) GTEST_SKIP() << "it has no device";
  AwkwardFolds batch(3, 2);
  batch.values[batch.firsts[1] * 3] = std::nan("");
  const FoldTables features = batch.tables(*backend, {0, 1, 5});
  const auto failures = [](const FoldTables& tables) {
    return tables.standardized().linear_test_scores({Linear::svm}).get().failed_on_device;
  };

  const FoldTables best = features.best_columns(features.lasso_merits(0.1), 2, {});
  EXPECT_THAT(failures(best.lda_scores()), ::testing::ElementsAre(0, 1, 0));
  EXPECT_THAT(failures(best.in_main_memory()), ::testing::ElementsAre(0, 1, 0));
  const FoldTables::Piece picked{&features, {1, 2}};
  EXPECT_THAT(failures(FoldTables::side_by_side(batch.folds_at({1, 5}), {&picked, 1})),
              ::testing::ElementsAre(1, 0));
  const FoldTables copy = best.in_main_memory();
  EXPECT_THAT(failures(features.with_values(copy, copy.kept()->get(), 3)), ::testing::ElementsAre(0, 1, 0));
}

TEST_P(Decoders, TablesRefuseWhatDoesNotFit) {
  AwkwardFolds batch(3, 2);
  if (backend->table_maker() != nullptr) {
    EXPECT_THROW(batch.tables(*backend).information(10), std::invalid_argument);
    EXPECT_THROW(AwkwardFolds(65, 2).tables(*backend).lda_scores(), std::invalid_argument);
  }
  ++batch.firsts.back();
  EXPECT_THROW(batch.tables(*backend), std::invalid_argument);
  batch.lists.front().front() = 2;
  EXPECT_THROW(scores_by({})(batch.tables(*backend, {0})), std::invalid_argument);
}

EEGSWEEP_TEST_ON_EVERY_BACKEND(Decoders);

}  // namespace
}  // namespace eegsweep::kernels
