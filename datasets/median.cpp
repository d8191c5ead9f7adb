#include "datasets/median.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::datasets {

double median_of(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return 0;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace eegsweep::datasets
