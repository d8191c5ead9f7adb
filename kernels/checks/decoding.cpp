#include "kernels/checks/decoding.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/checks/random_problems.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/learning/matrix.hpp"

namespace eegsweep::kernels {
namespace {

/// Whole multiples of 2⁻¹⁰, which either precision holds exactly.
Batch uploaded_exactly(Backend& backend, Shape shape, unsigned seed, bool positive) {
  HostBatch batch = random_normal(shape, seed);
  for (double& value : batch.values)
    value = std::round(1024 * (positive ? 1 + std::abs(value) : value)) / 1024;
  return backend.uploaded(batch.values, shape);
}

ColumnLists list_of_one(const std::vector<int>& columns) {
  ColumnLists lists;
  lists.add(columns);
  return lists;
}

/// Of one problem. The textbook's way is a linear machine on the kernel's principal coordinates, among all
/// trials.
std::vector<double> gaussian_scores(const FoldTables& features, bool is_textbook) {
  constexpr LinearOptions kOptions{.kind = LinearOptions::Kind::svm, .c = 2};
  constexpr double kGamma = 0.7;
  if (!is_textbook) return numbers_in(features.gaussian_svm_test_scores(kOptions, kGamma).get());

  const learning::Matrix x = learning::matrix_of(features.host()[0]);
  learning::Matrix kernel(x.rows(), x.rows());
  for (Index j = 0; j < x.rows(); ++j)
    kernel.col(j) = (-kGamma * (x.rowwise() - x.row(j)).rowwise().squaredNorm()).array().exp();
  const learning::Eigenpairs pairs = learning::eigenpairs_above(kernel, 1e-14);
  const learning::Matrix coordinates = pairs.vectors * pairs.values.cwiseSqrt().asDiagonal();
  return test_scores_of({features.learner(), features.folds(), {{learning::table_of(coordinates)}}},
                        kOptions);
}

/// Between them they run every operation. The first `paired` columns are partners, from the outside in.
std::vector<std::vector<double>> results_of_each_operation(const FoldTables& features, Index paired,
                                                           bool is_textbook) {
  using enum LinearOptions::Kind;
  std::vector<int> partners = sequence(features.columns(0));
  std::reverse(partners.begin(), partners.begin() + paired);

  const FoldTables by_lasso = features.best_columns(features.lasso_merits(0.05), 4, {});
  const Merits bits = features.information(0);
  const FoldTables by_information = features.best_columns(bits, 2, partners);
  const FoldTables many = features.best_columns(features.lasso_merits(0.2), paired < 8 ? 5 : 14, {});

  const FoldTables listed = features.with_columns(list_of_one({0, 3}), 3);
  const FoldTables scores = by_lasso.lda_scores();
  const FoldTables::Piece pieces[] = {{&scores, {0}}, {&scores, {0}}, {&features, {0}}};
  const FoldTables moved = features.with_values(listed.in_main_memory(), list_of_one({1, 2}), 4);

  return {test_scores_of(scores.standardized(), {.kind = svm}),
          numbers_in(bits.values.get()),
          numbers_in(by_information.in_main_memory().host()),
          test_scores_of(by_information, {.kind = logistic, .c = 2, .is_balanced = true}),
          test_scores_of(features, {.kind = svm, .c = 0.5, .is_balanced = true}),
          test_scores_of(many, {.kind = lda}),
          test_scores_of(moved, {.kind = lda}),
          test_scores_of(many, {.kind = shrunk_lda}),
          test_scores_of(by_lasso.standardized(), {.kind = logistic, .c = 2, .l1_ratio = 0.5}),
          gaussian_scores(listed.standardized(), is_textbook),
          numbers_in(FoldTables::side_by_side(features.folds(), pieces).negated_class_sums().get())};
}

}  // namespace

FoldTables tables_on(Backend& backend, const Folds& folds, std::span<const FeatureColumns> parts,
                     const Learner* learner) {
  return FoldTables::tabulate(backend, learner != nullptr ? *learner : learner_of(backend),
                              std::make_shared<const Folds>(folds), parts,
                              backend.table_maker() != nullptr ? Memory::device : Memory::main);
}

std::vector<double> numbers_in(const HostTables& tables) {
  std::vector<double> all;
  for (Index p = 0; p < std::ssize(tables.views); ++p) {
    if (tables.has_failed_on_device(p) || tables.status(p) != Status::ok) return {};
    for (Index j = 0; j < tables[p].cols; ++j)
      all.insert(all.end(), tables[p].col(j), tables[p].col(j) + tables[p].rows);
  }
  return all;
}

std::vector<double> test_scores_of(const FoldTables& tables, LinearOptions options) {
  const HostTables scores = tables.linear_test_scores(options).get();
  std::vector<double> all = numbers_in(scores);
  if (all.empty() || options.kind != LinearOptions::Kind::logistic || scores[0].cols == 1) return all;

  auto value = all.begin();
  for (const Table& table : scores.views) {
    for (Index e = 0; e < table.rows * table.cols; ++e, ++value) *value -= table(e % table.rows, 0);
  }
  return all;
}

std::vector<double> exercise_decoders(Backend& backend, Index n, const Learner* learner) {
  using enum FeatureColumns::Kind;
  // Few features have many trials, and many have fewer trials than features.
  const int trained = n < 8 ? 67 : 13;
  const int rows = trained + 3;
  const int classes = n % 2 == 1 ? 2 : 3;
  n = std::min<Index>(n, 20);

  const std::vector<int> train = sequence(trained, 3);
  const std::vector<int> test = sequence(3);
  std::vector<int> labels(trained);
  for (int i = 0; i < trained; ++i) labels[i] = i % 5 % classes;

  const Batch matrices = uploaded_exactly(backend, {rows + 1, n, n}, 1, true);
  const Batch rows_of_features = uploaded_exactly(backend, {rows, 1, n}, 2, false);
  const Batch lengths = uploaded_exactly(backend, {rows * classes, 1, 1}, 3, true);
  const FeatureColumns parts[] = {{log_variances, matrices, {1}},
                                  {vectors, rows_of_features, {0}},
                                  {distances, lengths, {0}},
                                  {test_distances, lengths, {2}}};
  const FoldTables features = tables_on(backend, {{{train, test, labels}}, classes}, parts, learner);

  std::vector<double> all;
  for (const std::vector<double>& result : results_of_each_operation(features, n, learner != nullptr)) {
    if (result.empty()) return {};
    // Each result weighs alike in the relative error.
    const double largest =
        std::abs(std::ranges::max(result, {}, [](double value) { return std::abs(value); }));
    all.push_back(std::log(largest) / 8);
    for (const double value : result) all.push_back(value / largest);
  }
  return all;
}

std::vector<double> exercise_extreme_filters(Backend& backend, Index n) {
  const Batch filters = uploaded_exactly(backend, {2, n, n}, 4, false);
  // They descend unevenly from 0.95, so that both ends have some of the farthest from one half.
  std::vector<double> eigenvalues(2 * n);
  for (Index k = 0; k < n; ++k) eigenvalues[n + k] = 0.95 - 0.93 * std::pow((k + 0.25) / n, 1.2);
  const Batch values = backend.uploaded(eigenvalues, {2, 1, n});

  std::vector<double> all;
  for (const Index rank : {n, (n + 1) / 2}) {
    Batch out = backend.allocate({1, std::min<Index>(3, rank), n});
    backend.extreme_filters(filters, values, std::vector{1}, static_cast<int>(rank), out);
    std::ranges::copy(backend.downloaded(out), std::back_inserter(all));
  }
  return all;
}

}  // namespace eegsweep::kernels
