#pragma once

#include <map>
#include <vector>

#include <cstdint>
#include "host/config/settings.hpp"

namespace eegsweep::host {

/// How near a method is known to come to its source.
enum class Fidelity : std::uint8_t { checked, published, reading };

/// In a word, and in a phrase.
const char* name_of(Fidelity fidelity);
const char* meaning_of(Fidelity fidelity);

/// A named composition of stages.
struct Method {
  std::string name;
  std::string summary;
  std::string citation;
  /// Where these are silent, each parameter's fallback holds.
  Settings defaults;
  Fidelity fidelity = Fidelity::published;
  /// Empty for the bases of a user's own models.
  std::string family = {};
};

struct MethodFamily {
  std::string name, summary;
  std::vector<Method> methods;
};

const std::vector<MethodFamily>& method_families();
/// With "all", which stands for every method.
std::vector<std::string> family_names();
/// None if there is no such family.
std::vector<const Method*> methods_of_family(std::string_view name);

const std::vector<Method>& built_in_methods();
std::vector<std::string> method_names();
/// Null if there is none. It also knows "model" and "predictions", the bases of a user's own models.
const Method* find_method(std::string_view name);

/// Bands `width` wide that start at `from`, `from + step`, and so on, and end at or below `to`.
std::vector<Interval> evenly_spaced_bands(double from, double to, double width, double step);
std::map<std::string, std::vector<Interval>> built_in_banks();

}  // namespace eegsweep::host
