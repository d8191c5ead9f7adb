#pragma once

#include "kernels/learner.hpp"

namespace eegsweep::learning {

/// Counts with the true class in rows and the predicted one in columns.
std::vector<int> confusion_matrix(std::span<const int> labels, std::span<const int> predictions, int classes);

kernels::Scores scores_of(const kernels::TestedSet& tested);

}  // namespace eegsweep::learning
