#include "host/methods/selector.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::host {

std::vector<int> ranked_by(const Vector& merit) {
  std::vector<int> order = kernels::sequence(merit.size());
  // A key that puts NaN last keeps the order strict.
  const auto key = [&](int k) { return std::pair(std::isnan(merit[k]) ? HUGE_VAL : -merit[k], k); };
  std::ranges::sort(order, {}, key);
  return order;
}

}  // namespace eegsweep::host
