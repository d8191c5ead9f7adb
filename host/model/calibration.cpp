#include "host/model/calibration.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "reports/store/scores.hpp"

namespace eegsweep::host {
namespace {

std::vector<double> class_scores(std::span<const double> decisions) {
  return decisions.size() == 1 ? std::vector{0.0, decisions.front()}
                               : std::vector(decisions.begin(), decisions.end());
}

}  // namespace

std::vector<double> probabilities_of(std::span<const double> decisions, double slope) {
  std::vector<double> values = class_scores(decisions);
  const double highest = std::ranges::max(values);
  for (double& value : values) value = std::exp(slope * (value - highest));
  const double total = std::accumulate(values.begin(), values.end(), 0.0);
  for (double& value : values) value /= total;
  return values;
}

double fit_probability_slope(std::span<const double> decisions, std::span<const int> labels, int classes) {
  const std::size_t width = reports::decision_width(classes);
  std::vector<double> counts(classes);
  double spread = 0;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    ++counts[labels[k]];
    const auto [least, most] = std::ranges::minmax(class_scores(decisions.subspan(k * width, width)));
    spread += (most - least) / std::ssize(labels);
  }
  if (!(spread > 0)) return 1;
  const auto loss_derivative = [&](double slope) {
    double sum = 0;
    for (std::size_t k = 0; k < labels.size(); ++k) {
      const std::span<const double> own = decisions.subspan(k * width, width);
      const std::vector<double> scores = class_scores(own), probabilities = probabilities_of(own, slope);
      const double doubt = 1 / (counts[labels[k]] + 2);
      for (int c = 0; c < classes; ++c)
        sum += (probabilities[c] - (c == labels[k] ? 1 - doubt : doubt / (classes - 1))) * scores[c];
    }
    return sum;
  };
  // The loss is convex, so bisection finds its minimum. Values that tell nothing end at the lower bound.
  constexpr int kHalvings = 40;
  double low = 1e-3 / spread, high = 1e3 / spread;
  for (int step = 0; step < kHalvings; ++step) {
    const double middle = std::sqrt(low * high);
    (loss_derivative(middle) < 0 ? low : high) = middle;
  }
  return low;
}

}  // namespace eegsweep::host
