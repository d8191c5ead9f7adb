#pragma once

#include <cstdint>
#include <vector>

#include "host/config/parameter.hpp"

namespace eegsweep::host {

/// Which classes meet in a binary problem.
enum class Contrasts : std::uint8_t {
  against_rest,
  pairs,
  /// Each class against every set of others, of which a chain uses a few.
  subsets
};

constexpr int kMostClassesInSubsets = 6;

struct ClassContrast {
  int own;
  /// Ascending.
  std::vector<int> others;

  bool operator==(const ClassContrast&) const = default;
};

/// In the order of their sets of filters. Two classes have one, and too many for `subsets` have the first of
/// the pairs.
std::vector<ClassContrast> class_contrasts(int classes, Contrasts kind);

/// The key `multiclass`, and what its value asks for.
Parameter multiclass_parameter();
Contrasts contrasts_for(const Settings& settings);

}  // namespace eegsweep::host
