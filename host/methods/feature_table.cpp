#include "host/methods/feature_table.hpp"

#include <algorithm>

#include "host/learning/lda.hpp"

namespace eegsweep::host {

std::vector<int> FeatureTable::columns_with(int FeatureOrigin::* field, std::span<const int> values) const {
  std::vector<int> columns;
  for (int column = 0; column < std::ssize(origins); ++column) {
    if (std::ranges::count(values, origins[column].*field) > 0) columns.push_back(column);
  }
  return columns;
}

FeatureTable FeatureTable::with_columns(const std::vector<int>& columns) const {
  FeatureTable part{train(Eigen::all, columns), labels, classes, inner};
  part.origins.reserve(columns.size());
  for (const int column : columns) part.origins.push_back(origins[column]);
  return part;
}

LinearModel fit_reduction(Reduction reduction, const FeatureTable& table) {
  if (reduction == Reduction::lda) return fit_lda_scores(table.train, table.labels, table.classes);
  const Index scores = table.classes - 1;
  LinearModel model{Matrix::Zero(table.train.cols(), table.bands() * scores),
                    RowVector(table.bands() * scores)};
  Index filled = 0;
  for (int band = 0; band < table.bands(); ++band) {
    const std::vector<int> columns = table.columns_of_band(band);
    if (columns.empty()) continue;
    const LinearModel own = fit_lda_scores(table.train(Eigen::all, columns), table.labels, table.classes);
    model.weights(columns, Eigen::seqN(filled, scores)) = own.weights;
    model.bias.segment(std::exchange(filled, filled + scores), scores) = own.bias;
  }
  return {model.weights.leftCols(filled), model.bias.head(filled)};
}

FeatureTable reduced(Reduction reduction, const LinearModel& map, const FeatureTable& table) {
  FeatureTable scores{map(table.train), table.labels, table.classes, table.inner};
  if (reduction == Reduction::lda) return scores;
  for (const FeatureOrigin& origin : table.origins) {
    if (!scores.origins.empty() && scores.origins.back().band == origin.band) continue;
    for (int score = 0; score < table.classes - 1; ++score) scores.origins.push_back({origin.band, score});
  }
  return scores;
}

}  // namespace eegsweep::host
