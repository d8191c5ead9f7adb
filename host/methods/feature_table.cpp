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

}  // namespace eegsweep::host
