#include "datasets/splines.hpp"

#include <cmath>
#include <numbers>
#include <utility>

namespace eegsweep::datasets {

SplineValues spline_between(const Position& a, const Position& b) {
  constexpr int kStiffness = 4, kTerms = 50;
  const double cosine = 1 - std::pow(distance(a, b), 2) / 2;
  SplineValues sums;
  // The Legendre polynomials of the cosine follow from Bonnet's recursion.
  double earlier = 1;
  double legendre = cosine;
  for (int k = 1; k <= kTerms; ++k) {
    const double degree = k * (k + 1.0);
    const double term = (2 * k + 1) * legendre / (4 * std::numbers::pi * std::pow(degree, kStiffness));
    sums.potential += term;
    sums.laplacian += term * degree;
    earlier = std::exchange(legendre, ((2 * k + 1) * cosine * legendre - k * earlier) / (k + 1));
  }
  return sums;
}

}  // namespace eegsweep::datasets
