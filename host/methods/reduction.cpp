#include "host/methods/reduction.hpp"

#include <algorithm>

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

}  // namespace

kernels::LinearModels fit_reduction(const Learner& learner, Reduction reduction, FeatureTables tables) {
  return reduction == Reduction::lda ? learner.fit_linear(sets_of(tables), kLdaScores)
                                     : fit_each_band(learner, tables);
}

DerivedTables reduced(const Learner& learner, Reduction reduction, const kernels::LinearModels& maps,
                      FeatureTables tables) {
  DerivedTables scores{learner.apply_linear(features_of(tables), maps.weights, maps.biases), {}, {}};
  for (Index k = 0; k < std::ssize(tables); ++k)
    scores.list.push_back({scores.values[k], tables[k].split, tables[k].inner});
  if (reduction == Reduction::lda) return scores;
  for (const FeatureTable& table : tables) {
    for (const kernels::Range range : band_ranges(table)) {
      for (int score = 0; score < table.classes() - 1; ++score)
        scores.origins.push_back({table.origins[range.first].band, score});
    }
  }
  std::span<const FeatureOrigin> left = scores.origins;
  for (FeatureTable& table : scores.list) {
    table.origins = left.first(table.train.cols);
    left = left.subspan(table.train.cols);
  }
  return scores;
}

}  // namespace eegsweep::host
