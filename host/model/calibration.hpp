#pragma once

// A trial's probabilities are the softmax of its decision values times one slope (Guo et al. 2017), which is
// 1 for a classifier that gives log-odds itself. With no offset, the likeliest class is the one with the
// highest value.

#include <span>
#include <vector>

namespace eegsweep::host {

/// The decision values for a slope come from this many folds.
constexpr int kSlopeFolds = 5;

/// One for each class, from one trial's decision values: one for two classes, and else one for each.
std::vector<double> probabilities_of(std::span<const double> decisions, double slope);

/// The positive slope of the greatest likelihood, for decision values of trials that the classifier has not
/// seen. The targets are smoothed as by Platt (1999), so separable classes keep it finite. It is 1 without
/// any trial.
double fit_probability_slope(std::span<const double> decisions, std::span<const int> labels, int classes);

}  // namespace eegsweep::host
