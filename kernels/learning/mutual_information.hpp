#pragma once

#include <vector>

#include "kernels/learning/matrix.hpp"

namespace eegsweep::learning {

/// Bits that a feature carries about the class, from Gaussian Parzen windows with each class's own
/// Silverman bandwidth (4 / 3n)^⅕ σ, as in Ang et al. (2012).
double parzen_information(const Vector& feature, std::span<const int> labels, int classes);

/// Each value's bin among `bins` of equal width between the least and the greatest.
std::vector<int> binned(const Vector& feature, int bins);

/// Bits shared by two sequences of small non-negative integers.
double discrete_information(std::span<const int> a, std::span<const int> b);

}  // namespace eegsweep::learning
