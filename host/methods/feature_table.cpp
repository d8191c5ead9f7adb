#include "host/methods/feature_table.hpp"

#include <algorithm>
#include <map>

namespace eegsweep::host {

std::vector<int> FeatureTable::columns_with(int FeatureOrigin::* field, std::span<const int> values) const {
  std::vector<int> columns;
  for (int column = 0; column < std::ssize(origins); ++column) {
    if (std::ranges::count(values, origins[column].*field) > 0) columns.push_back(column);
  }
  return columns;
}

std::vector<std::vector<int>> FeatureTable::columns_by_set() const {
  std::map<std::pair<int, int>, std::vector<int>> by_set;
  for (int column = 0; column < train.cols; ++column) {
    const FeatureOrigin origin = origins.empty() ? FeatureOrigin() : origins[column];
    by_set[{origin.band, origin.set}].push_back(column);
  }
  std::vector<std::vector<int>> sets;
  sets.reserve(by_set.size());
  for (auto& [key, columns] : by_set) sets.push_back(std::move(columns));
  return sets;
}

std::vector<Table> features_of(FeatureTables tables) {
  std::vector<Table> features(tables.size());
  std::ranges::transform(tables, features.begin(), &FeatureTable::train);
  return features;
}

std::vector<kernels::TrainingSet> sets_of(FeatureTables tables) {
  std::vector<kernels::TrainingSet> sets(tables.size());
  std::ranges::transform(tables, sets.begin(), &FeatureTable::set);
  return sets;
}

std::vector<kernels::TrainingSet> sets_of(FeatureTables tables, std::span<const Table> features) {
  std::vector<kernels::TrainingSet> sets = sets_of(tables);
  for (std::size_t k = 0; k < sets.size(); ++k) sets[k].features = features[k];
  return sets;
}

Tables standardized_tables(const Learner& learner, std::span<const Table> features) {
  const kernels::Scalings scalings = learner.fit_scaling(features);
  return learner.apply_scaling(features, scalings.means, scalings.scales);
}

Tables with_columns(std::span<const Table> features, std::span<const std::span<const int>> columns) {
  Tables parts(std::ssize(features),
               [&](Index k) { return kernels::TableShape{features[k].rows, std::ssize(columns[k])}; });
  for (Index k = 0; k < parts.size(); ++k) {
    for (Index j = 0; j < parts[k].cols; ++j) {
      if (columns[k][j] < 0 || columns[k][j] >= features[k].cols)
        throw std::invalid_argument("a selected column does not exist");
      std::copy_n(features[k].col(columns[k][j]), features[k].rows, parts.writable(k).col(j));
    }
  }
  return parts;
}

}  // namespace eegsweep::host
