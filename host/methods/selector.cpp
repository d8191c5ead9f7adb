#include "host/methods/selector.hpp"

#include <algorithm>

namespace eegsweep::host {

std::vector<int> ranked_by(const Vector& merit) {
  std::vector<int> order = kernels::sequence(merit.size());
  std::ranges::stable_sort(order, [&](int a, int b) { return merit[a] > merit[b]; });
  return order;
}

}  // namespace eegsweep::host
