#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "kernels/batch.hpp"

namespace eegsweep::host {

/// One fold, for a user's model. It holds no test label.
struct OutsideFold {
  /// The training trials and then the test trials: each channels × samples, or a covariance matrix.
  kernels::Shape shape;
  std::span<const double> values;
  /// Of the training trials.
  std::span<const int> labels;
};

/// What the model made of the test trials.
struct OutsideAnswer {
  /// Empty unless it failed.
  std::string error;
  std::vector<int> labels;
  /// For each trial, a value for each class.
  std::vector<double> values;
};

/// By the values of the key `model`. Each fits a fresh copy, and several threads may call it at once.
using OutsideModels = std::map<std::string, std::function<OutsideAnswer(const OutsideFold&)>>;

}  // namespace eegsweep::host
