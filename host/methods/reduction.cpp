#include "host/methods/reduction.hpp"

#include <algorithm>
#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

constexpr kernels::LinearOptions kLdaScores{kernels::LinearOptions::Kind::lda_scores};

/// The columns of each band that has any. They are consecutive.
std::vector<kernels::Range> band_ranges(const FeatureTable& table) {
  std::vector<kernels::Range> ranges;
  for (Index j = 0; j < table.train.cols; ++j) {
    if (j == 0 || table.origins[j].band != table.origins[j - 1].band) ranges.push_back({j, 0});
    ++ranges.back().count;
  }
  return ranges;
}

kernels::LinearModels fit_each_band(const Learner& learner, FeatureTables tables) {
  std::vector<std::vector<kernels::Range>> ranges;
  std::vector<kernels::TrainingSet> sets;
  for (const FeatureTable& table : tables) {
    for (const auto [first, count] : ranges.emplace_back(band_ranges(table)))
      sets.push_back({{table.train.col(first), table.train.rows, count, table.train.stride},
                      table.labels(),
                      table.classes()});
  }
  const kernels::LinearModels own = learner.fit_linear(sets, kLdaScores);
  const auto outputs = [&](Index k) { return std::ssize(ranges[k]) * (tables[k].classes() - 1); };
  kernels::LinearModels joined{
      {std::ssize(tables), [&](Index k) { return kernels::TableShape{tables[k].train.cols, outputs(k)}; }},
      {std::ssize(tables), [&](Index k) { return kernels::TableShape{1, outputs(k)}; }},
      kernels::Statuses(tables.size())};
  for (Index k = 0, band = 0; k < std::ssize(tables); ++k) {
    const kernels::WritableTable weights = joined.weights.writable(k);
    std::fill_n(weights.values, weights.rows * weights.cols, 0.0);
    Index output = 0;
    for (const auto [first, count] : ranges[k]) {
      for (Index score = 0; score < own.biases[band].cols; ++score, ++output) {
        std::copy_n(own.weights[band].col(score), count, weights.col(output) + first);
        joined.biases.writable(k)(0, output) = own.biases[band](0, score);
      }
      ++band;
    }
  }
  return joined;
}

LinearModel principal_components(const Matrix& features) {
  constexpr double kKeptVariance = 0.95;
  const RowVector mean = features.colwise().mean();
  const Matrix centred = features.rowwise() - mean;
  // The smaller of the two Gram matrices has the same eigenvalues.
  const bool is_wide = centred.cols() > centred.rows();
  const Eigenpairs pairs = all_eigenpairs(gram_of_rows(is_wide ? centred : Matrix(centred.transpose())));
  Index kept = 1;
  while (kept < pairs.values.size() && pairs.values.tail(kept).sum() < kKeptVariance * pairs.values.sum())
    ++kept;
  Matrix axes = pairs.vectors.rightCols(kept).rowwise().reverse();
  if (is_wide) axes = inner_products_of_columns(centred, axes);
  for (auto axis : axes.colwise()) axis = (-axis.minCoeff() > axis.maxCoeff() ? -1 : 1) * axis.normalized();
  return {axes, -product(mean, axes)};
}

kernels::LinearModels fit_principal_components(FeatureTables tables) {
  std::vector<LinearModel> each;
  each.reserve(tables.size());
  for (const FeatureTable& table : tables) each.push_back(principal_components(matrix_of(table.train)));
  kernels::LinearModels models{
      {std::ssize(each),
       [&](Index k) { return kernels::TableShape{each[k].weights.rows(), each[k].weights.cols()}; }},
      {std::ssize(each), [&](Index k) { return kernels::TableShape{1, each[k].bias.size()}; }},
      kernels::Statuses(each.size())};
  for (Index k = 0; k < std::ssize(each); ++k) {
    copy_into(each[k].weights, models.weights.writable(k));
    copy_into(each[k].bias, models.biases.writable(k));
  }
  return models;
}

/// The scores of all bands count through one list of origins, of which each fold keeps those of its own
/// bands.
Reduced to_band_scores(const FoldFeatures& features, const HostFeatures& folds, const FoldTables& scores) {
  const int each = features.classes() - 1;
  std::vector<FeatureOrigin> origins;
  for (int band = 0; band <= features.origins.back().band; ++band) {
    for (int score = 0; score < each; ++score) origins.push_back({band, score});
  }

  kernels::ColumnLists kept;
  std::vector<int> columns;
  for (const FeatureTable& table : folds.training()) {
    columns.clear();
    for (const kernels::Range range : band_ranges(table)) {
      for (int score = 0; score < each; ++score)
        columns.push_back(table.origins[range.first].band * each + score);
    }
    kept.add(columns);
  }
  const Index most = std::ssize(origins);
  return {features.tables.with_values(scores, std::move(kept), most), std::move(origins)};
}

}  // namespace

Reduced reduce(Reduction reduction, const FoldFeatures& features, kernels::LinearModels* learnt) {
  if (reduction == Reduction::lda) return {features.tables.lda_scores(learnt)};

  const HostFeatures folds(features);
  kernels::LinearModels maps = reduction == Reduction::pca
                                   ? fit_principal_components(folds.training())
                                   : fit_each_band(features.tables.learner(), folds.training());
  const FoldTables scores = folds.tables().mapped(maps.weights, maps.biases);
  if (learnt != nullptr) *learnt = std::move(maps);
  return reduction == Reduction::pca ? Reduced{scores} : to_band_scores(features, folds, scores);
}

Tables band_scores(const Learner& learner, FeatureTables tables) {
  const kernels::LinearModels maps = fit_each_band(learner, tables);
  return learner.apply_linear(features_of(tables), maps.weights, maps.biases);
}

}  // namespace eegsweep::host
