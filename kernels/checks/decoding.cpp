#include "kernels/checks/decoding.hpp"

#include <cmath>
#include <set>

#include "kernels/checks/random_problems.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/learning/matrix.hpp"

namespace eegsweep::kernels {
namespace {

using learning::matrix_of;
using learning::table_of;

/// By descending merit, with ties in their order.
std::vector<int> ranking_of(const learning::Vector& merits) {
  std::vector<int> order = sequence(merits.size());
  std::ranges::stable_sort(order, std::greater(), [&](int k) { return merits[k]; });
  return order;
}

/// One fold's features, as a `Learner` takes them through the stages.
struct PlainDecoder {
  const Learner& learner;
  const FoldTrials& fold;
  int classes;

  std::vector<TrainingSet> sets(const learning::Matrix& features) const {
    return {{table_of(features).top(std::ssize(fold.train)), fold.labels, classes}};
  }

  learning::Matrix standardized(const learning::Matrix& features) const {
    const Scalings scalings = learner.fit_scaling(std::array{sets(features).front().features});
    return matrix_of(
        learner.apply_scaling(std::array{table_of(features)}, scalings.means, scalings.scales)[0]);
  }

  std::vector<int> selection(const learning::Matrix& features, std::span<const int> partners,
                             const SelectionRule& rule) const {
    const bool by_lasso = rule.merit == SelectionRule::Merit::lasso;
    learning::Matrix merits = by_lasso ? learning::Matrix::Zero(features.cols(), 1)
                                       : matrix_of(learner.information(sets(features), 0)[0]);
    for (int c = classes == 2 ? 1 : 0; by_lasso && c < classes; ++c)
      merits = merits.cwiseMax(
          matrix_of(learner.lasso(sets(standardized(features)), c, {&rule.lambda, 1})[0]).cwiseAbs());
    const std::vector<int> order = ranking_of(merits);
    std::set<int> kept;
    for (const int column : std::span(order).first(rule.count))
      kept.insert({column, by_lasso ? column : partners[column]});
    return {kept.begin(), kept.end()};
  }

  /// Empty if the fit fails.
  learning::Matrix outputs(const learning::Matrix& features, LinearOptions options) const {
    const LinearModels models = learner.fit_linear(sets(features), options);
    if (models.statuses.front() != Status::ok) return {};
    return matrix_of(learner.apply_linear(std::array{table_of(features)}, models.weights, models.biases)[0]);
  }

  learning::Matrix scores(const learning::Matrix& features, const ClassifierRule& rule) const {
    if (!rule.is_nearest) return outputs(rule.standardizes ? standardized(features) : features, rule.linear);
    learning::Matrix sums = learning::Matrix::Zero(features.rows(), classes);
    for (Index j = 0; j < features.cols(); ++j) sums.col(j % classes) -= features.col(j);
    return sums;
  }
};

/// `values` are those of the part's source.
learning::Matrix columns_of(const FeaturePart& part, std::span<const double> values, Index first,
                            const FoldTrials& fold, int classes) {
  const Index trained = std::ssize(fold.train), rows = trained + std::ssize(fold.test),
              cols = part.columns(classes);
  if (part.kind == FeaturePart::Kind::vectors)
    return learning::RowMatrix::Map(&values[first * cols], rows, cols);
  learning::Matrix own = learning::Matrix::Zero(rows, cols);
  if (part.kind != FeaturePart::Kind::log_variances) {
    const Index given = part.kind == FeaturePart::Kind::distances ? rows : rows - trained;
    own.bottomRows(given) = learning::Matrix::Map(&values[first], given, cols).cwiseAbs2();
    return own;
  }
  for (Index i = 0; i < rows; ++i) {
    const Index trial = i < trained ? fold.train[i] : fold.test[i - trained];
    own.row(i) = learning::Matrix::Map(&values[(first + trial) * cols * cols], cols, cols).diagonal();
  }
  return own.cwiseMax(kVarianceFloor * own.topRows(trained).mean()).array().log();
}

std::vector<double> joined(std::span<const int> columns, learning::Matrix scores, const DecoderRule& rule) {
  if (rule.classifier.linear.kind == LinearOptions::Kind::logistic && scores.cols() > 1)
    scores.colwise() -= scores.col(0).eval();
  std::vector<double> all(columns.begin(), columns.end());
  all.insert(all.end(), scores.data(), scores.data() + scores.size());
  return all;
}

/// What `DeviceLearner::decode` gives for one problem, by a learner. Nothing if a fit failed.
std::vector<double> decoded_plainly(Backend& backend, const Learner& learner, const FoldFeatures& features,
                                    Index problem, const DecoderRule& rule) {
  const FoldTrials& fold = features.folds[features.fold_of[problem]];
  learning::Matrix table(fold.train.size() + fold.test.size(), features.columns());
  Index done = 0;
  for (const FeaturePart& part : features.parts) {
    const learning::Matrix own =
        columns_of(part, backend.downloaded(part.source), part.firsts[problem], fold, features.classes);
    table.middleCols(std::exchange(done, done + own.cols()), own.cols()) = own;
  }
  const PlainDecoder decoder{learner, fold, features.classes};
  std::vector<int> columns;
  if (rule.selection.drops_any(table.cols())) {
    columns = decoder.selection(table, features.partners, rule.selection);
    table = table(Eigen::all, columns).eval();
  }
  if (rule.reduces) table = decoder.outputs(table, {LinearOptions::Kind::lda_scores});
  const learning::Matrix scores = decoder.scores(table, rule.classifier);
  return scores.size() == 0 ? std::vector<double>()
                            : joined(columns, scores.bottomRows(std::ssize(fold.test)), rule);
}

/// Whole multiples of 2⁻¹⁰, which either precision holds exactly.
Batch uploaded_exactly(Backend& backend, Shape shape, unsigned seed, bool positive) {
  HostBatch batch = random_normal(shape, seed);
  for (double& value : batch.values)
    value = std::round(1024 * (positive ? 1 + std::abs(value) : value)) / 1024;
  return backend.uploaded(batch.values, shape);
}

}  // namespace

std::vector<double> decoded_on(Backend& backend, const FoldFeatures& features, const DecoderRule& rule,
                               const Learner* learner) {
  if (learner == nullptr) learner = &learner_of(backend);
  DeviceLearner* device = backend.device_learner();
  const DecodedFolds found = device != nullptr ? device->decode(features, rule).get() : DecodedFolds();
  std::vector<double> all;
  for (Index p = 0; p < std::ssize(features.fold_of); ++p) {
    if (device != nullptr && found.has_failed[p] != 0) return {};
    const Index tests = std::ssize(features.folds[features.fold_of[p]].test);
    const std::vector<double> own =
        device != nullptr ? joined(found.columns_of(p), matrix_of(found.scores_of(p, tests)), rule)
                          : decoded_plainly(backend, *learner, features, p, rule);
    if (own.empty()) return {};
    all.insert(all.end(), own.begin(), own.end());
  }
  return all;
}

std::vector<double> exercise_decoders(Backend& backend, Index n, const Learner* learner) {
  using enum FeaturePart::Kind;
  using enum LinearOptions::Kind;
  using enum SelectionRule::Merit;
  // Few features have many trials, and many have fewer trials than features.
  const int trained = n < 8 ? 67 : 13, rows = trained + 3, classes = n % 2 == 1 ? 2 : 3;
  n = std::min<Index>(n, 20);
  const std::vector<int> train = sequence(trained, 3), test = sequence(3);
  std::vector<int> labels(trained);
  for (int i = 0; i < trained; ++i) labels[i] = i % 5 % classes;
  const FoldTrials fold{train, test, labels};
  const Batch matrices = uploaded_exactly(backend, {rows + 1, n, n}, 1, true),
              rows_of_features = uploaded_exactly(backend, {rows, 1, n}, 2, false),
              lengths = uploaded_exactly(backend, {rows * classes, 1, 1}, 3, true);
  FoldFeatures features{{&fold, 1},
                        {0},
                        {{log_variances, matrices, {1}},
                         {vectors, rows_of_features, {0}},
                         {distances, lengths, {0}},
                         {test_distances, lengths, {2}}},
                        classes};
  features.partners = sequence(features.columns());
  std::reverse(features.partners.begin(), features.partners.begin() + n);
  const DecoderRule rules[] = {{{lasso, 4, 0.05}, true, {false, {svm}, true}},
                               {{information, 2}, false, {false, {logistic, 2, 0, true}}},
                               {{}, false, {false, {svm, 0.5, 0, true}}},
                               {{lasso, n < 8 ? 5 : 14, 0.2}, false, {false, {lda}}},
                               {{}, false, {true}}};
  std::vector<double> all;
  for (const DecoderRule& rule : rules) {
    std::vector<double> own = decoded_on(backend, features, rule, learner);
    if (own.empty()) return {};
    // Each rule's numbers weigh alike in the relative error.
    const double largest = std::abs(std::ranges::max(own, {}, [](double value) { return std::abs(value); }));
    all.push_back(std::log(largest) / 8);
    for (const double value : own) all.push_back(value / largest);
  }
  return all;
}

std::vector<double> exercise_filter_rules(Backend& backend, Index n) {
  const Batch filters = uploaded_exactly(backend, {2, n, n}, 4, false);
  // They descend unevenly from 0.95, so that both ends have some of the farthest from one half.
  std::vector<double> eigenvalues(2 * n);
  for (Index k = 0; k < n; ++k) eigenvalues[n + k] = 0.95 - 0.93 * std::pow((k + 0.25) / n, 1.2);
  const Batch values = backend.uploaded(eigenvalues, {2, 1, n});
  const std::vector sets{1};
  std::vector<double> all{1};
  for (const FilterRule::Kind kind : {FilterRule::Kind::pairs, FilterRule::Kind::extremes}) {
    const FilterRule rule = FilterRule{kind, 3}.capped(n);
    Batch out = backend.allocate({1, rule.kept(), n});
    if (DeviceLearner* device = backend.device_learner()) {
      device->keep_filters(filters, values, sets, rule, out);
    } else {
      std::vector<int> rows = sequence(n);
      if (kind == FilterRule::Kind::pairs) {
        rows.erase(rows.begin() + rule.count, rows.end() - rule.count);
      } else {
        rows = ranking_of((learning::Vector::Map(&backend.downloaded(values)[n], n).array() - 0.5).abs());
      }
      backend.gather(filters.view().slice(1, 1).as_rows(), std::span(rows).first(rule.kept()), sequence(n),
                     out.view().as_rows());
    }
    std::ranges::copy(backend.downloaded(out), std::back_inserter(all));
  }
  return all;
}

}  // namespace eegsweep::kernels
