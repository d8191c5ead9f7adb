#pragma once

#include <fmt/format.h>

#include <span>
#include <string>

#include "datasets/text.hpp"

namespace eegsweep::host {

/// The remedy for a misspelt name.
inline std::string suggestion(std::string_view name, std::span<const std::string> known) {
  if (known.size() == 1) return fmt::format("the only one is \"{}\"", known.front());
  return fmt::format("the nearest are \"{}\"", fmt::join(datasets::nearest_names(name, known, 3), "\", \""));
}

template <class Map>
std::vector<std::string> keys_of(const Map& map) {
  std::vector<std::string> keys;
  keys.reserve(map.size());
  for (const auto& entry : map) keys.push_back(entry.first);
  return keys;
}

}  // namespace eegsweep::host
