#pragma once

// The stages of a user's own model, which stands in for the features and the classifier.

#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// From each trial's predicted class, and a row of values with one for each class.
Prediction given_prediction(std::vector<int> labels, const Matrix& values);

}  // namespace eegsweep::host
