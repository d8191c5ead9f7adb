#pragma once

#include <map>
#include <vector>

#include "host/config/settings.hpp"

namespace eegsweep::host {

/// A named composition of stages.
struct Method {
  std::string name;
  std::string summary;
  std::string citation;
  /// Where these are silent, each parameter's fallback holds.
  Settings defaults;
};

const std::vector<Method>& built_in_methods();
std::vector<std::string> method_names();
/// Null if there is none. It also knows "model" and "predictions", the bases of a user's own models.
const Method* find_method(std::string_view name);

/// Bands `width` wide that start at `from`, `from + step`, and so on, and end at or below `to`.
std::vector<Interval> evenly_spaced_bands(double from, double to, double width, double step);
std::map<std::string, std::vector<Interval>> built_in_banks();

}  // namespace eegsweep::host
