#pragma once

#include <map>

#include "host/config/parameter.hpp"

namespace eegsweep::host {

/// The parameters that every method has, in the order of its stages. Their options bring the rest.
std::vector<Parameter> pipeline_parameters(bool with_bank);

/// The given parameters and all that their options bring, by name.
std::map<std::string, Parameter> flattened(const std::vector<Parameter>& parameters);

/// Gives the settings the fallback of each key that their stages take and they lack, as those of a model from
/// an earlier release do.
Settings with_fallbacks(Settings settings);

/// Every parameter of every method.
const std::map<std::string, Parameter>& all_parameters();

/// With a value in place of "auto" for `laplacian_neighbours` and `pruning_gamma`.
Settings with_own_keys_resolved(Settings settings);

}  // namespace eegsweep::host
