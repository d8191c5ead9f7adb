#pragma once

// The keys that several stages take. A key has one meaning, range and fallback, whichever stage brings it.

#include "host/config/parameter.hpp"

namespace eegsweep::host {

/// A number that inner cross-validation may choose from `candidates`.
Parameter tunable(const char* name, double fallback, const char* help, double most,
                  std::vector<double> candidates, double least = 0);

Parameter chunk_parameter();
Parameter gamma_parameter();
Parameter graph_lambda_parameter();
Parameter kept_channels_parameter();
Parameter l1_weight_parameter();
Parameter max_steps_parameter();
Parameter neighbours_parameter();
Parameter norm_parameter();
Parameter penalty_parameter();
Parameter borrowing_parameter();
Parameter reach_parameter();
Parameter robustness_parameter();
Parameter rounds_parameter();
Parameter tolerance_parameter();
Parameter within_weight_parameter();
Parameter intervals_parameter();

}  // namespace eegsweep::host
